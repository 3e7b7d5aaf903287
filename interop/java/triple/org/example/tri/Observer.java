package org.example.tri;

import java.util.function.Consumer;
import org.apache.dubbo.common.stream.StreamObserver;

final class Observer<T> implements StreamObserver<T> {
  private final Consumer<T> next;
  private final Consumer<Throwable> error;
  private final Runnable completed;

  Observer(Consumer<T> next, Consumer<Throwable> error, Runnable completed) {
    this.next = next;
    this.error = error;
    this.completed = completed;
  }

  public void onNext(T item) {
    next.accept(item);
  }

  public void onError(Throwable failure) {
    error.accept(failure);
  }

  public void onCompleted() {
    completed.run();
  }
}
