package org.example.calls;

import java.io.Serializable;

public class Entity implements Serializable {
  public long id;
}
