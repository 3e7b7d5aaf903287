package org.example.calls;

public interface Listener {
  String changed(String news, Order order);
}
