package org.example.calls;

import java.io.Serializable;
import java.math.BigDecimal;
import java.util.Date;
import java.util.List;

public class Order extends Entity {
  public BigDecimal total;
  public Status status;
  public String note;
  public Date placed;
  public List<Line> lines;

  /** A generic call has a null property only if it has a getter. */
  public String getNote() {
    return note;
  }

  public static class Line implements Serializable {
    public String product;
    public int quantity;
    public double weight;
  }
}
