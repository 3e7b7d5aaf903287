package org.example.shop.model;

import lombok.Data;
import lombok.EqualsAndHashCode;

@Data
@EqualsAndHashCode(callSuper = true)
public class Transfer extends Payment {
  private String iban;
}
