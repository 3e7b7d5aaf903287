package org.example.shop.model;

import jakarta.validation.constraints.Min;
import jakarta.validation.constraints.NotNull;
import java.io.Serializable;
import java.time.LocalDateTime;
import java.util.Map;
import lombok.AllArgsConstructor;
import lombok.Data;
import lombok.EqualsAndHashCode;
import lombok.NoArgsConstructor;
import org.example.common.Entity;

@Data
@EqualsAndHashCode(callSuper = true)
public class Order extends Entity<Long> {
  private Status status;
  private Money total;
  private Lines lines;
  private Payment payment;
  private LocalDateTime due;
  private Map<String, Object> extras;

  @Data
  @NoArgsConstructor
  @AllArgsConstructor
  public static class Line implements Serializable {
    private String sku;

    @NotNull
    @Min(1)
    private Integer quantity;
  }
}
