package org.example.shop.api;

import org.apache.dubbo.common.stream.StreamObserver;
import org.example.shop.model.Money;
import org.example.shop.model.Order;
import org.example.shop.model.Status;

public interface Feed {
  void watch(Status status, StreamObserver<Order> orders);

  StreamObserver<Money> echo(StreamObserver<Money> replies);
}
