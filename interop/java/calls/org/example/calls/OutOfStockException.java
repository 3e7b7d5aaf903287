package org.example.calls;

public class OutOfStockException extends Exception {
  public int missing;

  public OutOfStockException(String message, Throwable cause) {
    super(message, cause);
  }
}
