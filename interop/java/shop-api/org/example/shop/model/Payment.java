package org.example.shop.model;

import java.io.Serializable;
import lombok.Data;

@Data
public abstract class Payment implements Serializable {
  private String reference;
}
