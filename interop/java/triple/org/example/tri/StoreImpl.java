package org.example.tri;

import java.util.concurrent.atomic.AtomicInteger;
import org.apache.dubbo.common.stream.StreamObserver;
import org.apache.dubbo.rpc.RpcContext;

public class StoreImpl implements Store {
  private final AtomicInteger cancelled = new AtomicInteger();

  public String greet(String name) {
    return "Hello, " + name;
  }

  public Item echo(Item item) {
    return item;
  }

  public String find(long id) {
    return "id " + id;
  }

  public String find(String name) {
    return "name " + name;
  }

  public String nothing() {
    return null;
  }

  public void fail(String how) throws SoldOut {
    if (how.equals("other")) throw new IllegalStateException("it broke");
    if (!how.equals("declared")) return;
    SoldOut soldOut = new SoldOut("sold out");
    soldOut.left = 3;
    throw soldOut;
  }

  public String attached(String name) {
    RpcContext.getServerResponseContext().setAttachment("served-by", "java");
    return RpcContext.getServerAttachment().getAttachment(name);
  }

  public String hold() {
    try {
      Thread.sleep(2000);
    } catch (InterruptedException interrupted) {
      Thread.currentThread().interrupt();
    }
    return "late";
  }

  public int cancelled() {
    return cancelled.get();
  }

  public void count(Integer to, StreamObserver<Integer> numbers) {
    for (int n = 1; n <= Math.abs(to); n++) numbers.onNext(n);
    if (to < 0) numbers.onError(new IllegalStateException("the well is dry"));
    else numbers.onCompleted();
  }

  public void endless(String word, StreamObserver<String> words) {
    RpcContext.getCancellationContext().addListener(context -> cancelled.incrementAndGet());
    words.onNext(word);
  }

  public StreamObserver<Integer> sum(StreamObserver<Integer> total) {
    AtomicInteger sum = new AtomicInteger();
    return new Observer<>(sum::addAndGet, failure -> {}, () -> {
      total.onNext(sum.get());
      total.onCompleted();
    });
  }

  public StreamObserver<String> shout(StreamObserver<String> replies) {
    return new Observer<>(word -> replies.onNext(word.toUpperCase()), failure -> {}, replies::onCompleted);
  }
}
