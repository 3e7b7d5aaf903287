package org.example.common;

import java.io.Serializable;
import java.util.Date;
import lombok.Data;

@Data
public abstract class Entity<ID extends Serializable> implements Serializable {
  private ID id;
  private Date created;
  private transient String cacheKey;
}
