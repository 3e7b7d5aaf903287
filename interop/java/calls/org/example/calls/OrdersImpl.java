package org.example.calls;

import java.util.Collections;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.CopyOnWriteArraySet;
import java.util.stream.Collectors;

public class OrdersImpl implements Orders {
  private final List<String> recorded = new CopyOnWriteArrayList<>();
  private final Set<Listener> listeners = new CopyOnWriteArraySet<>();

  public String greet(String name) {
    return "Hello from Java, " + name;
  }

  public CompletableFuture<String> greetLater(String name) {
    return CompletableFuture.supplyAsync(() -> greet(name));
  }

  public Order save(Order order) {
    return order;
  }

  public String find(long id) {
    return "id " + id;
  }

  public String find(String code) {
    return "code " + code;
  }

  public void reserve(String what) throws OutOfStockException {
    record(what);
    Throwable cause = new IllegalArgumentException("the shelf is empty");
    if (!what.equals("stock")) throw new IllegalStateException("cannot reserve " + what, cause);
    OutOfStockException declared = new OutOfStockException("out of stock", cause);
    declared.missing = 3;
    throw declared;
  }

  public void record(String what) {
    recorded.add(what);
  }

  public int count(String what) {
    return Collections.frequency(recorded, what);
  }

  public String attachment(String name) {
    Dubbo.call(Dubbo.context("getServerContext"), "setAttachment", "seen", name);
    return (String) Dubbo.call(Dubbo.context("getContext"), "getAttachment", name);
  }

  public String repeat(String text, int times) {
    return String.join("", Collections.nCopies(times, text));
  }

  public void subscribe(Listener listener) {
    listeners.add(listener);
  }

  public void unsubscribe(Listener listener) {
    listeners.remove(listener);
  }

  public String publish(String news) {
    return listeners.stream().map(each -> each.changed(news, Samples.order())).collect(Collectors.joining(","));
  }
}
