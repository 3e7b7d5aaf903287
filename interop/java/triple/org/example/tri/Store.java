package org.example.tri;

import org.apache.dubbo.common.stream.StreamObserver;

public interface Store {
  String greet(String name);

  Item echo(Item item);

  String find(long id);

  String find(String name);

  String nothing();

  void fail(String how) throws SoldOut;

  String attached(String name);

  String hold();

  /** How many calls of endless have lost their callers. */
  int cancelled();

  void count(Integer to, StreamObserver<Integer> numbers);

  void endless(String word, StreamObserver<String> words);

  StreamObserver<Integer> sum(StreamObserver<Integer> total);

  StreamObserver<String> shout(StreamObserver<String> replies);
}
