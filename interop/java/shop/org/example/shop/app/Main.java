package org.example.shop.app;

import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.util.*;
import java.util.concurrent.CompletableFuture;
import org.apache.dubbo.common.stream.StreamObserver;
import org.apache.dubbo.config.*;
import org.apache.dubbo.config.bootstrap.DubboBootstrap;
import org.example.common.Crud;
import org.example.shop.api.*;
import org.example.shop.model.*;

/**
 * Serves the shop over dubbo and tri, on the two ports of its arguments. A line of input is an id, a task and the url of
 * a provider to do it with. The answer is a line `@id TEXT`.
 */
public class Main {
  public static void main(String[] args) throws Exception {
    ApplicationConfig application = new ApplicationConfig("shop");
    application.setQosEnable(false);
    DubboBootstrap bootstrap = DubboBootstrap.getInstance().application(application).registry(new RegistryConfig("N/A"));
    bootstrap.protocol(new ProtocolConfig("dubbo", Integer.parseInt(args[0])));
    bootstrap.protocol(new ProtocolConfig("tri", Integer.parseInt(args[1])));
    for (Class<?> type : List.of(Customers.class, Orders.class, Feed.class)) {
      ServiceConfig<Object> service = new ServiceConfig<>();
      service.setInterface(type);
      service.setRef(new Shop());
      bootstrap.service(service);
    }
    bootstrap.start();
    System.out.println("\n@ready");
    BufferedReader input = new BufferedReader(new InputStreamReader(System.in));
    for (String line; (line = input.readLine()) != null; ) {
      String[] words = line.split(" ");
      Object answer;
      try {
        answer = run(words[1], words[2]);
      } catch (OutOfStockException error) {
        answer = "out of " + error.getSku() + ", code " + error.getCode() + ": " + error.getMessage();
      } catch (Throwable error) {
        answer = error;
      }
      System.out.println("\n@" + words[0] + " " + String.valueOf(answer).replace('\n', ' '));
    }
    System.exit(0);
  }

  /** Most tasks answer with a list of whether each result was right. */
  private static Object run(String task, String url) throws Exception {
    Customer customer = Shop.customer(7);
    Order order = Shop.order(Status.PAID);
    if (task.equals("customers")) {
      Customers customers = refer(Customers.class, url);
      // A call through this type names the signature that Customers overrides.
      Crud<Customer, Long> crud = customers;
      return List.of(
          customers.findById(7L).getId() == 7L,
          customers.save(customer).equals(customer),
          customers.saveAll(new ArrayList<>(List.of(customer))).get(0).equals(customer),
          customers.count(new Long[] {1L, 2L}) == 2 && crud.count(new Long[] {1L}) == 1,
          customers.referrals(3L).getData().getValue().getId() == 3L);
    }
    if (task.equals("watch")) return watch(refer(Feed.class, url)).getStatus().name();
    Orders orders = refer(Orders.class, url);
    if (task.equals("reserve")) orders.reserve("tea");
    if (task.equals("cancel")) orders.cancel(7);
    return List.of(
        orders.place(order).get().getData().equals(order),
        orders.list(customer, Status.PAID).getData().getItems().get(0).getStatus() == Status.PAID,
        orders.pay(order.getPayment()).equals(order.getPayment()),
        orders.pay(new Gift()) instanceof Gift,
        orders.pay(new Cash()) instanceof Cash);
  }

  private static Order watch(Feed feed) throws Exception {
    CompletableFuture<Order> first = new CompletableFuture<>();
    feed.watch(Status.OPEN, new StreamObserver<>() {
      public void onNext(Order order) {
        first.complete(order);
      }

      public void onError(Throwable error) {
        first.completeExceptionally(error);
      }

      public void onCompleted() {
        first.complete(null);
      }
    });
    return first.get();
  }

  private static <T> T refer(Class<T> type, String url) {
    ReferenceConfig<T> reference = new ReferenceConfig<>();
    reference.setInterface(type);
    reference.setUrl(url);
    reference.setScope("remote");
    reference.setTimeout(30_000);
    reference.setRetries(0);
    return reference.get();
  }
}
