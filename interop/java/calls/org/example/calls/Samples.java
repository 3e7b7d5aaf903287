package org.example.calls;

import java.math.BigDecimal;
import java.math.BigInteger;
import java.time.*;
import java.util.*;

/** The value of each method of Types, written out in Java so that a fault which a round trip would hide still shows. */
final class Samples {
  static final Map<String, Object> ALL = new LinkedHashMap<>();

  static {
    ALL.put("aBoolean", true);
    ALL.put("aByte", (byte) -128);
    ALL.put("aShort", (short) 32767);
    ALL.put("anInt", Integer.MIN_VALUE);
    ALL.put("aLong", 9007199254740993L);
    ALL.put("safeLong", 9007199254740991L);
    ALL.put("aFloat", 1.1f);
    ALL.put("aDouble", 2.0);
    ALL.put("aChar", '\u00e9');
    ALL.put("boxedInt", 7);
    ALL.put("boxedLong", 7L);
    ALL.put("boxedDouble", 0.1);
    ALL.put("boxedBoolean", false);
    ALL.put("nullBox", null);
    ALL.put("string", "Gr\u00fc\u00dfe \u4e16\u754c \ud83d\ude00");
    ALL.put("longString", longString());
    ALL.put("nullString", null);
    ALL.put("bytes", bytes());
    ALL.put("bigDecimal", new BigDecimal("12345678901234567890.010"));
    ALL.put("bigInteger", new BigInteger("-123456789012345678901234567890"));
    ALL.put("uuid", UUID.fromString("123e4567-e89b-12d3-a456-426614174000"));
    ALL.put("date", new Date(1709214330123L));
    ALL.put("timestamp", new java.sql.Timestamp(1709214330123L));
    ALL.put("instant", Instant.parse("2024-02-29T13:45:30.000000001Z"));
    ALL.put("localDate", LocalDate.parse("2024-02-29"));
    ALL.put("localTime", LocalTime.parse("13:45:30"));
    ALL.put("localDateTime", LocalDateTime.parse("2024-02-29T13:45:30"));
    ALL.put("offsetDateTime", OffsetDateTime.parse("2024-02-29T13:45:30+01:00"));
    ALL.put("zonedDateTime", ZonedDateTime.parse("2024-02-29T13:45:30+01:00[Europe/Paris]"));
    ALL.put("duration", Duration.parse("PT1H30M0.5S"));
    ALL.put("period", Period.parse("P1Y2M3D"));
    ALL.put("status", Status.PAID);
    ALL.put("ints", new int[] {-262145, -2049, -17, -16, 47, 48, 2048, 262144, Integer.MAX_VALUE});
    ALL.put("longs", new long[] {Long.MIN_VALUE, -9, 16, 2048, 262144, 1L << 31, Long.MAX_VALUE});
    ALL.put("doubles", new double[] {0, 1, -128, 32767, 0.001, 12.25, 1e300, Double.MIN_VALUE});
    ALL.put("strings", new String[] {"", null, "b"});
    ALL.put("grid", new int[][] {{1, 2}, {}});
    ALL.put("statuses", new Status[] {Status.SHIPPED, Status.OPEN});
    ALL.put("orderArray", new Order[] {order()});
    ALL.put("list", list(1L, 1L << 40));
    ALL.put("set", new HashSet<>(list(Status.OPEN, Status.PAID)));
    ALL.put("byText", map("a", 1.0, "b", 2.5));
    ALL.put("byInteger", map(1, "a", 2, "b"));
    ALL.put("byLong", map(1L, "a", 9007199254740993L, "b"));
    ALL.put("byEnum", map(Status.OPEN, order(), Status.PAID, null));
    ALL.put("maps", list(map(1L, 1, 2L, 2), map(3L, 3, 4L, 4)));
    ALL.put("mixedMaps", list(map(1, "a", 2, "b"), map(1L, "c", 2L, "d"), map("1", "e", "2", "f")));
    ALL.put("order", order());
    ALL.put("nullOrder", null);
    ALL.put("shared", twice(order()));
    ALL.put("cycle", cycle());
    ALL.put("pets", pets());
    ALL.put("anything", list(1, 1L << 40, 2.5, "a", true, null, map("k", list(), "l", new Date(0))));
  }

  static Order order() {
    Order.Line line = new Order.Line();
    line.product = "tea";
    line.quantity = 2;
    line.weight = 3;
    Order order = new Order();
    order.id = 9007199254740993L;
    order.total = new BigDecimal("12345678901234567890.010");
    order.status = Status.OPEN;
    order.placed = new Date(1709214300000L);
    order.lines = list(line);
    return order;
  }

  /** A surrogate pair lies across the end of the first chunk. */
  private static String longString() {
    return String.join("", Collections.nCopies(32767, "x")) + String.join("", Collections.nCopies(20000, "\ud83d\ude00"));
  }

  private static byte[] bytes() {
    byte[] bytes = new byte[70000];
    for (int index = 0; index < bytes.length; index++) bytes[index] = (byte) index;
    return bytes;
  }

  private static Category cycle() {
    Category root = new Category();
    Category leaf = new Category();
    root.name = "root";
    leaf.name = "leaf";
    leaf.parent = root;
    root.children.add(leaf);
    return root;
  }

  private static List<Pet> pets() {
    Pet pet = new Pet();
    Pet.Dog dog = new Pet.Dog();
    pet.name = "Tom";
    dog.name = "Rex";
    dog.breed = "collie";
    return list(pet, dog);
  }

  private static List<Object> twice(Object item) {
    return list(item, item);
  }

  @SafeVarargs
  private static <T> List<T> list(T... items) {
    return new ArrayList<>(Arrays.asList(items));
  }

  private static Map<Object, Object> map(Object key, Object value, Object otherKey, Object otherValue) {
    Map<Object, Object> map = new HashMap<>();
    map.put(key, value);
    map.put(otherKey, otherValue);
    return map;
  }
}
