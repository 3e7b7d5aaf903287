package org.example.shop.api;

import jakarta.validation.constraints.NotNull;
import java.io.IOException;
import java.util.concurrent.CompletableFuture;
import org.example.common.BusinessException;
import org.example.common.Page;
import org.example.common.Result;
import org.example.shop.model.Customer;
import org.example.shop.model.Order;
import org.example.shop.model.Payment;
import org.example.shop.model.Receipt;
import org.example.shop.model.Status;

public interface Orders {
  Result<Page<Order>> list(Customer customer, Status status);

  CompletableFuture<Result<Order>> place(@NotNull Order order);

  Payment pay(Payment payment);

  void reserve(String sku) throws BusinessException, IOException;

  void cancel(long id);

  Object load(String kind);

  String classOf(Object value);

  Receipt receipt();

  boolean verify(Receipt receipt);
}
