package org.example.shop;

/** Provided here, in Java. */
public interface Catalog {
  Item find(long id);
}
