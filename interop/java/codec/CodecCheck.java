package codec;

import java.io.*;
import java.lang.reflect.Field;
import java.math.*;
import java.time.*;
import java.util.*;
import org.apache.dubbo.common.serialize.hessian2.Hessian2Serialization;
import org.apache.dubbo.common.utils.JsonUtils;
import org.apache.dubbo.common.utils.PojoUtils;
import org.apache.dubbo.common.utils.SerializeSecurityConfigurator;
import org.apache.dubbo.metadata.definition.ServiceDefinitionBuilder;
import org.apache.dubbo.metadata.definition.TypeDefinitionBuilder;
import org.apache.dubbo.rpc.RpcException;
import org.apache.dubbo.rpc.model.ApplicationModel;
import org.apache.dubbo.rpc.model.FrameworkModel;
import org.apache.dubbo.rpc.service.GenericException;

/** Runs bytes through Dubbo's own Hessian. Each input line is "COMMAND SAMPLE BASE64", and gets one line of answer. */
public class CodecCheck {
  public enum Color { RED, GREEN {}, BLUE }

  /** Equal field by field, as the samples need. */
  public abstract static class Bean implements Serializable {
    @Override public boolean equals(Object other) {
      if (other == null || other.getClass() != getClass()) return false;
      try {
        for (Field field : getClass().getFields()) if (!Objects.deepEquals(field.get(this), field.get(other))) return false;
      } catch (IllegalAccessException error) {
        throw new IllegalStateException(error);
      }
      return true;
    }

    @Override public int hashCode() { return 0; }

    @Override public String toString() { return JsonUtils.toJson(this); }
  }

  public static class Person extends Bean {
    public long id = 9007199254740993L;
    public String name = "Ada";
    public Integer age;
  }

  public static class Admin extends Person {
    public Set<Color> colors = Set.of(Color.GREEN);
  }

  public static class Order extends Bean {
    public byte tiny = -3;
    public short small = 300;
    // Not float: hessian-lite 4.0.4 corrupts such a field, even when it reads its own bytes.
    public Float ratio = 1.1f;
    public double whole = 2;
    public char grade = 'é';
    public Character initial = 'x';
    public BigDecimal total = new BigDecimal("12345678901234567890.010");
    public java.sql.Timestamp stamp = new java.sql.Timestamp(1700000000123L);
    public LocalDate day = LocalDate.of(2024, 2, 29);
    public Color color = Color.BLUE;
    public int[] counts = {1, 2};
    public List<Person> people = List.of(new Person(), new Admin());
    public Map<Long, String> notes = Map.of(7L, "seven");
  }

  public static class Node implements Serializable {
    public String name;
    public Node next;

    static Node ring() {
      Node first = new Node();
      first.name = "a";
      first.next = new Node();
      first.next.name = "b";
      first.next.next = first;
      return first;
    }

    @Override public boolean equals(Object other) {
      return other instanceof Node node && node.next.next == node && node.name.equals(name) && node.next.name.equals(next.name);
    }
  }

  public static class Gone extends Exception {
    public long id = 5;
    public Color color = Color.RED;

    Gone(String message, Throwable cause) { super(message, cause); }
  }

  public interface Shop {
    Order place(Admin buyer, long[] ids, Map<Color, List<String>> notes, Integer limit);

    void close();
  }

  public interface Sampler {
    Samples samples();
  }

  public static class Samples {
    public boolean flag = true;
    public byte tiny = -128;
    public short small = 32767;
    public int count = Integer.MIN_VALUE;
    public Integer absent = null;
    public long unsafeLong = 9007199254740993L;
    public Long safeLong = -5L;
    public float ratio = 1.1f;
    public double price = 0.009;
    public char letter = '中';
    public String text = "a\0é中😀";
    public String longText = "x".repeat(32767) + "😀".repeat(20000);
    public byte[] bytes = "ab".repeat(40000).getBytes();
    public byte[] byteNumbers = {-1, 2};
    public char[] letters = {'a', 'b'};
    public BigDecimal decimal = new BigDecimal("12345678901234567890.010");
    public BigInteger huge = new BigInteger("-123456789012345678901234567890");
    public BigInteger zero = BigInteger.ZERO;
    public UUID uuid = UUID.fromString("123e4567-e89b-12d3-a456-426614174000");
    public Date date = new Date(-1234567);
    public Date minute = new Date(60000);
    public java.sql.Date sqlDate = new java.sql.Date(86400000);
    public java.sql.Time sqlTime = new java.sql.Time(5000);
    public java.sql.Timestamp sqlTimestamp = new java.sql.Timestamp(1700000000123L);
    public Instant instant = Instant.parse("1969-12-31T23:59:59.000000001Z");
    public Instant farInstant = Instant.parse("-999999999-03-01T00:00:00Z");
    public LocalDate localDate = LocalDate.parse("2024-02-29");
    public LocalTime localTime = LocalTime.parse("13:45:00.120");
    public LocalDateTime localDateTime = LocalDateTime.parse("+12024-02-29T13:45:30");
    public OffsetTime offsetTime = OffsetTime.parse("13:45:30-03:30");
    public OffsetDateTime offsetDateTime = OffsetDateTime.parse("2024-02-29T13:45:30Z");
    public ZonedDateTime zonedDateTime = ZonedDateTime.parse("2024-02-29T13:45:30+01:00[Europe/Paris]");
    public ZonedDateTime zonedByOffset = ZonedDateTime.parse("2024-02-29T13:45:30+08:00");
    public ZoneOffset zoneOffset = ZoneOffset.of("+05:45");
    public ZoneId zoneId = ZoneId.of("Asia/Tokyo");
    public ZoneId zoneIdByOffset = ZoneId.of("+08:00");
    public Year year = Year.of(987);
    public YearMonth yearMonth = YearMonth.parse("2024-02");
    public MonthDay monthDay = MonthDay.parse("--02-29");
    public Duration duration = Duration.parse("PT-1H-30M-0.5S");
    public Period period = Period.parse("P1Y-2M3D");
    public Color color = Color.GREEN;
    public String[] strings = {"a", null};
    public long[][] grid = {{1}, {2, 3}};
    public Integer[] boxes = {1};
    public Person[] personArray = {new Person()};
    public Object[] objects = {1, 2L, 1.5, "a", true, null, List.of(1), Set.of(2), Map.of("k", 3), Map.of(4, 5)};
    public List<Long> longs = List.of(1L, 2L, 3L, 4L, 5L, 6L, 7L, 8L);
    public LinkedList<String> linked = new LinkedList<>(List.of("a"));
    public Set<String> set = Set.of("a");
    public SortedSet<Integer> sortedSet = new TreeSet<>(Set.of(1, 2));
    public Set<Color> enumSet = EnumSet.of(Color.RED, Color.BLUE);
    public Map<Integer, String> byInt = Map.of(1, "a", 2, "b");
    public Map<Long, String> byLong = Map.of(1L, "a", 9007199254740993L, "b");
    public Map<Color, Color> byEnum = new EnumMap<>(Map.of(Color.RED, Color.RED, Color.BLUE, Color.GREEN));
    public List<TreeMap<String, Double>> typedMaps = List.of(new TreeMap<>(Map.of("a", 1.0)), new TreeMap<>(Map.of("b", 2.5, "c", 0.0)));
    public Admin admin = new Admin();
    public Person polymorphic = new Admin();
    public Order order = new Order();
    public Node ring = Node.ring();
    public Gone gone = new Gone("it is gone", new IllegalStateException("disk"));
    public RpcException refusal = new RpcException(RpcException.FORBIDDEN_EXCEPTION, "no");
  }

  public static void main(String[] arguments) throws Exception {
    Thread.currentThread().setContextClassLoader(CodecCheck.class.getClassLoader());
    // The strict allow list stays on, and admits what it would for a service with these types.
    ApplicationModel.defaultModel().getDefaultModule().getBeanFactory()
        .getBean(SerializeSecurityConfigurator.class).registerInterface(Sampler.class);
    BufferedReader lines = new BufferedReader(new InputStreamReader(System.in));
    for (String line; (line = lines.readLine()) != null; ) {
      String[] words = line.split(" ");
      String answer;
      try {
        answer = run(words[0], words[1], words.length > 2 ? Base64.getDecoder().decode(words[2]) : null);
      } catch (Exception error) {
        answer = "failed: " + error;
      }
      System.out.println("answer " + answer.replace("\n", "\\n"));
    }
  }

  static String run(String command, String name, byte[] bytes) throws Exception {
    if (command.equals("echo")) return encode(decode(bytes, Object.class));
    if (command.equals("throwable")) return describe((Throwable) decode(bytes, Object.class));
    if (command.equals("definition")) {
      TypeDefinitionBuilder.initBuilders(FrameworkModel.defaultModel());
      return JsonUtils.toJson(ServiceDefinitionBuilder.build(Shop.class));
    }
    Field field = Samples.class.getField(name);
    Object sample = field.get(new Samples());
    return switch (command) {
      case "type" -> field.getType().getName();
      case "write" -> encode(sample);
      case "read" -> compare(sample, decode(bytes, field.getType()));
      case "generalize" -> encode(PojoUtils.generalize(sample));
      case "realize" -> compare(sample, PojoUtils.realize(decode(bytes, Object.class), field.getType(), field.getGenericType()));
      default -> throw new IllegalArgumentException(command);
    };
  }

  static String compare(Object expected, Object actual) {
    return Objects.deepEquals(expected, actual) ? "equal" : "differs: " + Arrays.deepToString(new Object[] {actual});
  }

  static String describe(Throwable thrown) {
    StringWriter text = new StringWriter();
    thrown.printStackTrace(new PrintWriter(text));
    if (thrown instanceof Gone gone) text.write(gone.id + " " + gone.color);
    if (thrown instanceof RpcException refusal) text.write("code " + refusal.getCode());
    if (thrown instanceof GenericException generic) text.write(generic.getExceptionClass() + " " + generic.getExceptionMessage());
    return text.toString();
  }

  static Object decode(byte[] bytes, Class<?> type) throws Exception {
    return new Hessian2Serialization().deserialize(null, new ByteArrayInputStream(bytes)).readObject(type);
  }

  static String encode(Object value) throws IOException {
    ByteArrayOutputStream bytes = new ByteArrayOutputStream();
    var output = new Hessian2Serialization().serialize(null, bytes);
    output.writeObject(value);
    output.flushBuffer();
    return Base64.getEncoder().encodeToString(bytes.toByteArray());
  }
}
