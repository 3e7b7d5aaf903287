package org.example.tri;

public class SoldOut extends Exception {
  public int left;

  public SoldOut(String message) {
    super(message);
  }
}
