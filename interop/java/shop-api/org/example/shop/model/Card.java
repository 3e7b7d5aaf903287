package org.example.shop.model;

import lombok.Data;
import lombok.EqualsAndHashCode;

@Data
@EqualsAndHashCode(callSuper = true)
public class Card extends Payment {
  private String lastDigits;
}
