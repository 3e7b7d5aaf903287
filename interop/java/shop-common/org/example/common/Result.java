package org.example.common;

import java.io.Serializable;
import lombok.AllArgsConstructor;
import lombok.Data;
import lombok.NoArgsConstructor;

/** The envelope of every answer. */
@Data
@NoArgsConstructor
@AllArgsConstructor
public class Result<T> implements Serializable {
  private static final long serialVersionUID = 1;
  /** Zero for success. */
  private int code;
  private T data;
}
