package org.example.tri;

public interface Named {
  String name();
}
