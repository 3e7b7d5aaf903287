package org.example.common;

import java.io.Serializable;
import java.util.Collection;
import java.util.List;

public interface Crud<T, ID extends Serializable> {
  /**
   * Looks for one by its {@code id}.
   *
   * @return null if there is none
   */
  T findById(ID id);

  T save(T entity);

  List<T> saveAll(Collection<? extends T> entities);

  int count(ID[] ids);
}
