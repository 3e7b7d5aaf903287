package org.example.tri;

import java.io.Serializable;
import java.util.Date;

public class Item implements Serializable {
  public String name;
  public long id;
  public Date made;
  public byte[] tag;
}
