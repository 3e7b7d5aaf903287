package org.example.shop.model;

import lombok.RequiredArgsConstructor;

@RequiredArgsConstructor
public enum Status {
  /** Not paid yet. */
  OPEN("Open"),
  PAID("Paid in full") {};

  private final String label;

  @Override
  public String toString() {
    return label;
  }
}
