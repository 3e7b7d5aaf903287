package org.example.calls;

import java.io.Serializable;

public class Pet implements Serializable {
  public String name;

  public static class Dog extends Pet {
    public String breed;
  }
}
