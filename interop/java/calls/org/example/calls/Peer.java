package org.example.calls;

import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.lang.reflect.InvocationHandler;
import java.lang.reflect.Method;
import java.lang.reflect.Proxy;
import java.nio.charset.StandardCharsets;
import java.util.*;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Future;
import java.util.stream.Collectors;

/**
 * A Dubbo application that does what a test tells it. Its arguments are its name and its port. A line of input is an id,
 * the name of a public method below and its arguments, separated by tabs. The answer is a line `@id JSON`.
 */
public class Peer {
  private final Configs configs;
  private final Map<String, Object> references = new ConcurrentHashMap<>();
  private final Map<String, Listener> listeners = new ConcurrentHashMap<>();

  Peer(Configs configs) {
    this.configs = configs;
  }

  public static void main(String[] args) throws Exception {
    Peer peer = new Peer(new Configs(args[0], args[1]));
    BufferedReader input = new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8));
    for (String line; (line = input.readLine()) != null; ) {
      List<String> words = Arrays.asList(line.split("\t", -1));
      new Thread(() -> System.out.println("\n@" + words.get(0) + " " + peer.answer(words))).start();
    }
    System.exit(0);
  }

  private String answer(List<String> words) {
    try {
      Object result = Dubbo.call(this, words.get(1), words.get(2), words.subList(3, words.size()));
      return "{\"value\":" + quote(result instanceof String ? (String) result : Description.of(result)) + "}";
    } catch (Throwable error) {
      return "{\"error\":" + describe(error) + "}";
    }
  }

  /** `kind` is Orders, Types, or generic for a service that answers with what it was given. */
  public void export(String kind, List<String> settings) throws Exception {
    Object service = configs.build("ServiceConfig", settings);
    Dubbo.call(service, "setRef", implementation(kind));
    Dubbo.call(service, "export");
  }

  public void refer(String id, List<String> settings) throws Exception {
    references.put(id, Dubbo.call(configs.build("ReferenceConfig", settings), "get"));
  }

  /** A method and its arguments, each text or else `int:1`, `long:1`, `sample:NAME` or `listener:NAME`. */
  public Object call(String id, List<String> words) throws Exception {
    Object result = Dubbo.call(references.get(id), words.get(0), values(words.subList(1, words.size())));
    return result instanceof Future ? ((Future<?>) result).get() : result;
  }

  /** Calls Orders.attachment with a name and its value. Returns the result and the reply's attachment. */
  public String attach(String id, List<String> words) {
    Dubbo.call(Dubbo.context("getContext"), "setAttachment", words.get(0), values(words)[1]);
    String result = ((Orders) references.get(id)).attachment(words.get(0));
    return result + " " + Dubbo.call(Dubbo.context("getServerContext"), "getAttachment", "seen");
  }

  /** Sends a sample through its method of Types, and fails unless the same comes back. */
  public void exchange(String id, List<String> words) {
    Object sample = Samples.ALL.get(words.get(0));
    Description.compare(Dubbo.call(references.get(id), words.get(0), sample), sample);
  }

  /** A generic call: a method, its parameter types joined by commas, and its arguments. */
  public Object invoke(String id, List<String> words) {
    Object args = generalize(values(words.subList(2, words.size())));
    return Dubbo.call(references.get(id), "$invoke", words.get(0), words.get(1).split(","), args);
  }

  /** Sends a sample through its method of Types as a generic call. */
  public String invokeWithSample(String id, List<String> words) {
    Method method = Arrays.stream(Types.class.getMethods()).filter(each -> each.getName().equals(words.get(0))).findAny().get();
    String type = method.getParameterTypes()[0].getTypeName();
    return Description.of(invoke(id, Arrays.asList(words.get(0), type, "sample:" + words.get(0))));
  }

  /** `readonly` or `writeable`: what the QoS commands gracefulShutdown and online tell every connected consumer. */
  public void announce(String state, List<String> none) {
    Object framework = Dubbo.call(Dubbo.type("rpc.model.FrameworkModel"), "defaultModel");
    for (Object each : (List<?>) Dubbo.call(Dubbo.type("rpc.GracefulShutdown"), "getGracefulShutdowns", framework)) {
      Dubbo.call(each, state);
    }
  }

  private static Object implementation(String kind) {
    if (kind.equals("Orders")) return new OrdersImpl();
    if (kind.equals("Types")) {
      return implement(Types.class, (proxy, method, args) -> {
        Description.compare(args[0], Samples.ALL.get(method.getName()));
        return Samples.ALL.get(method.getName());
      });
    }
    return implement(Dubbo.type("rpc.service.GenericService"), (proxy, method, args) -> {
      if (!args[0].equals("save")) return Description.of(args);
      Description.compare(args[2], generalize(new Object[] {Samples.order()}));
      return ((Object[]) args[2])[0];
    });
  }

  private static Object implement(Class<?> type, InvocationHandler handler) {
    Object identity = new Object();
    return Proxy.newProxyInstance(Peer.class.getClassLoader(), new Class<?>[] {type}, (proxy, method, args) ->
        method.getDeclaringClass() == Object.class ? method.invoke(identity, args) : handler.invoke(proxy, method, args));
  }

  private static Object[] generalize(Object[] values) {
    Class<?> pojoUtils = Dubbo.type("common.utils.PojoUtils");
    try {
      return (Object[]) pojoUtils.getMethod("generalize", Object[].class).invoke(null, (Object) values);
    } catch (ReflectiveOperationException error) {
      throw new IllegalStateException(error);
    }
  }

  private Object[] values(List<String> words) {
    return words.stream().map(this::value).toArray();
  }

  private Object value(String word) {
    String rest = word.substring(word.indexOf(':') + 1);
    if (word.startsWith("int:")) return Integer.valueOf(rest);
    if (word.startsWith("long:")) return Long.valueOf(rest);
    if (word.startsWith("sample:")) return Samples.ALL.get(rest);
    return word.startsWith("listener:") ? listeners.computeIfAbsent(rest, NamedListener::new) : word;
  }

  public static class NamedListener implements Listener {
    private final String name;

    NamedListener(String name) {
      this.name = name;
    }

    public String changed(String news, Order order) {
      Description.compare(order, Samples.order());
      return name + " heard " + news;
    }
  }

  private static String describe(Throwable error) {
    if (error == null) return "null";
    boolean isGeneric = error.getClass().getSimpleName().equals("GenericException");
    return "{\"className\":" + quote(error.getClass().getName())
        + ",\"message\":" + quote(String.valueOf(error.getMessage()))
        + ",\"frames\":" + quote(Arrays.stream(error.getStackTrace()).map(String::valueOf).collect(Collectors.joining("\n")))
        + (error instanceof OutOfStockException ? ",\"missing\":" + ((OutOfStockException) error).missing : "")
        + (isGeneric ? ",\"exceptionClass\":" + quote("" + Dubbo.call(error, "getExceptionClass")) : "")
        + (isGeneric ? ",\"exceptionMessage\":" + quote("" + Dubbo.call(error, "getExceptionMessage")) : "")
        + ",\"cause\":" + describe(error.getCause()) + "}";
  }

  private static String quote(String text) {
    StringBuilder quoted = new StringBuilder("\"");
    for (char each : text.toCharArray()) {
      if (each < ' ' || each > '~' || each == '"' || each == '\\') quoted.append(String.format("\\u%04x", (int) each));
      else quoted.append(each);
    }
    return quoted.append('"').toString();
  }
}
