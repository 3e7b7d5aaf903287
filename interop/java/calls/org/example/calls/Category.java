package org.example.calls;

import java.io.Serializable;
import java.util.ArrayList;
import java.util.List;

public class Category implements Serializable {
  public String name;
  public Category parent;
  public List<Category> children = new ArrayList<>();

  public Category getParent() {
    return parent;
  }
}
