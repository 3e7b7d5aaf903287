package org.example.bench;

import java.io.Serializable;

public class Small implements Serializable {
  public int id;
  public String name;
  public boolean active;
}
