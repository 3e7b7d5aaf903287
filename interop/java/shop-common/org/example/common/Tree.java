package org.example.common;

import java.io.Serializable;
import java.util.List;
import lombok.AllArgsConstructor;
import lombok.Data;
import lombok.NoArgsConstructor;

@Data
@NoArgsConstructor
@AllArgsConstructor
public class Tree<T> implements Serializable {
  private T value;
  private List<Tree<T>> children;
  private Tree<String> labels;
}
