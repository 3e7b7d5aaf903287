package org.example.calls;

import java.util.concurrent.CompletableFuture;

public interface Orders {
  String greet(String name);

  CompletableFuture<String> greetLater(String name);

  Order save(Order order);

  String find(long id);

  String find(String code);

  /** Throws the declared exception for "stock", and an undeclared one for anything else. */
  void reserve(String what) throws OutOfStockException;

  void record(String what);

  /** How often `reserve` or `record` got this argument. */
  int count(String what);

  /** Returns the attachment of that name, and attaches "seen" to the reply. */
  String attachment(String name);

  String repeat(String text, int times);

  void subscribe(Listener listener);

  void unsubscribe(Listener listener);

  /** Returns the listeners' answers, joined by commas. */
  String publish(String news);
}
