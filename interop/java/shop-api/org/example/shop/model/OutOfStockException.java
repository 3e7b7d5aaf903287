package org.example.shop.model;

import lombok.Getter;
import org.example.common.BusinessException;

@Getter
public class OutOfStockException extends BusinessException {
  private final String sku;

  public OutOfStockException(String sku) {
    super(409, "No " + sku + " is left");
    this.sku = sku;
  }
}
