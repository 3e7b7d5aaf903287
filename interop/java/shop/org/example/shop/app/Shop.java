package org.example.shop.app;

import java.math.BigDecimal;
import java.time.Instant;
import java.time.LocalDateTime;
import java.util.*;
import java.util.concurrent.CompletableFuture;
import org.apache.dubbo.common.stream.StreamObserver;
import org.example.common.*;
import org.example.shop.api.*;
import org.example.shop.model.*;

/** Implements the shop's API. Where it can, it answers with what it was given. */
public class Shop implements Customers, Orders, Feed {
  static Customer customer(long id) {
    Customer customer = new Customer();
    customer.setId(id);
    customer.setName("Ada");
    customer.setCreated(new Date(1700000000123L));
    customer.setLocale(Locale.UK);
    return customer;
  }

  static Order order(Status status) {
    Order order = new Order();
    order.setId(1L);
    order.setStatus(status);
    order.setTotal(new Money(new BigDecimal("12.50"), Currency.getInstance("EUR")));
    order.setLines(new Lines());
    order.getLines().add(new Order.Line("tea", 2));
    Transfer transfer = new Transfer();
    transfer.setIban("DE02");
    order.setPayment(transfer);
    order.setDue(LocalDateTime.of(2024, 2, 29, 13, 45, 30));
    Object rates = new LinkedList<>(List.of(new BigDecimal("0.19"), 2.0));
    order.setExtras(new HashMap<>(Map.of("rates", rates)));
    return order;
  }

  public Customer findById(Long id) {
    return customer(id);
  }

  public Customer save(Customer customer) {
    return customer;
  }

  public List<Customer> saveAll(Collection<? extends Customer> customers) {
    return new ArrayList<>(customers);
  }

  public int count(String name) {
    return 0;
  }

  public int count(Long[] ids) {
    return ids.length;
  }

  public Result<Page<Customer>> search(String text, int size) {
    return new Result<>(0, new Page<>(size, new ArrayList<>(List.of(customer(1)))));
  }

  public Result<Tree<Customer>> referrals(Long... ids) {
    List<Tree<Customer>> children = new ArrayList<>(List.of(new Tree<>(customer(ids[1]), null, null)));
    return new Result<>(0, new Tree<>(customer(ids[0]), children, new Tree<>("root", null, null)));
  }

  public Result<Void> ping() {
    return new Result<>(0, null);
  }

  public Result<Page<Order>> list(Customer customer, Status status) {
    return new Result<>(0, new Page<>(1, new ArrayList<>(List.of(order(status)))));
  }

  public CompletableFuture<Result<Order>> place(Order order) {
    return CompletableFuture.completedFuture(new Result<>(order.equals(order(Status.PAID)) ? 0 : 1, order));
  }

  public Payment pay(Payment payment) {
    payment.setReference(payment.getClass().getSimpleName());
    return payment;
  }

  public void reserve(String sku) {
    throw new OutOfStockException(sku);
  }

  public void cancel(long id) {
    throw new OutOfStockException("order " + id);
  }

  public Object load(String kind) {
    return kind.equals("order") ? order(Status.PAID) : Status.PAID;
  }

  public String classOf(Object value) {
    return value.getClass().getName() + (value.equals(order(Status.PAID)) ? ", unchanged" : "");
  }

  public Receipt receipt() {
    Receipt receipt = new Receipt();
    receipt.setPrinted(new Date(1700000000123L));
    receipt.setNote("2020-01-01T00:00:00.000Z");
    receipt.setSignature(new byte[] {1, -2, 3});
    receipt.setOrders(new ArrayList<>(List.of(1L, Long.MAX_VALUE)));
    receipt.setTotal(new BigDecimal("12.50"));
    receipt.setDue(LocalDateTime.of(2024, 2, 29, 13, 45, 30));
    receipt.setStatus(Status.PAID);
    receipt.setLocale(Locale.UK);
    receipt.setCurrency(Currency.getInstance("EUR"));
    receipt.setSigned(Instant.ofEpochSecond(1700000000, 5));
    receipt.setKey(new UUID(1, -2));
    return receipt;
  }

  public boolean verify(Receipt receipt) {
    return receipt.equals(receipt());
  }

  public void watch(Status status, StreamObserver<Order> orders) {
    orders.onNext(order(status));
    orders.onCompleted();
  }

  public StreamObserver<Money> echo(StreamObserver<Money> replies) {
    return replies;
  }
}
