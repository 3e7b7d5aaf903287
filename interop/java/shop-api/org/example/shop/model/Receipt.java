package org.example.shop.model;

import java.io.Serializable;
import java.math.BigDecimal;
import java.time.LocalDateTime;
import java.util.Currency;
import java.util.Date;
import java.util.List;
import java.util.Locale;
import lombok.Data;

@Data
public class Receipt implements Serializable {
  private Date printed;
  private String note;
  private byte[] signature;
  private List<Long> orders;
  private BigDecimal total;
  private LocalDateTime due;
  private Status status;
  private Locale locale;
  private Currency currency;
  private java.time.Instant signed;
  private java.util.UUID key;
}
