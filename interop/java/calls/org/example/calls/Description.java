package org.example.calls;

import java.lang.reflect.Array;
import java.lang.reflect.Field;
import java.util.*;

/** A value as text that shows its classes and which POJOs are shared. Equal values give equal text. */
final class Description {
  private final Map<Object, Integer> seen = new IdentityHashMap<>();
  private final Set<Object> open = Collections.newSetFromMap(new IdentityHashMap<>());

  static String of(Object value) {
    return new Description().describe(value);
  }

  /** Fails unless both are described alike. */
  static void compare(Object actual, Object expected) {
    String got = of(actual);
    String wanted = of(expected);
    if (!got.equals(wanted)) throw new IllegalStateException("Java got " + shorten(got) + " for " + shorten(wanted));
  }

  private static String shorten(String text) {
    return text.length() > 600 ? text.substring(0, 600) + "..." : text;
  }

  private String describe(Object value) {
    if (value == null) return "null";
    if (!open.add(value)) return "cycle";
    try {
      return describeContent(value);
    } finally {
      open.remove(value);
    }
  }

  private String describeContent(Object value) {
    Class<?> type = value.getClass();
    List<String> parts = new ArrayList<>();
    if (type.isArray()) {
      for (int index = 0; index < Array.getLength(value); index++) parts.add(describe(Array.get(value, index)));
      return type.getSimpleName() + parts;
    }
    if (value instanceof Collection) {
      for (Object item : (Collection<?>) value) parts.add(describe(item));
      return value instanceof Set ? "Set" + new TreeSet<>(parts) : "List" + parts;
    }
    if (value instanceof Map) {
      ((Map<?, ?>) value).forEach((key, item) -> parts.add(describe(key) + "=" + describe(item)));
      return "Map" + new TreeSet<>(parts);
    }
    if (value instanceof Date) return type.getName() + ":" + ((Date) value).getTime();
    if (type.isEnum() || type.getName().startsWith("java.")) return type.getSimpleName() + ":" + value;
    if (seen.containsKey(value)) return "#" + seen.get(value);
    seen.put(value, seen.size());
    for (Field field : type.getFields()) {
      try {
        parts.add(field.getName() + "=" + describe(field.get(value)));
      } catch (IllegalAccessException error) {
        throw new IllegalStateException(error);
      }
    }
    return type.getSimpleName() + parts;
  }
}
