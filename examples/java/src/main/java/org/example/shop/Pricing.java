package org.example.shop;

import java.math.BigDecimal;

/** Provided by main.ts. */
public interface Pricing {
  BigDecimal priceOf(String name);
}
