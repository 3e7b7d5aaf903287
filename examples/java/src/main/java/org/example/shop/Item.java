package org.example.shop;

import java.io.Serializable;
import java.math.BigDecimal;

public class Item implements Serializable {
  public long id;
  public String name;
  public BigDecimal price;
}
