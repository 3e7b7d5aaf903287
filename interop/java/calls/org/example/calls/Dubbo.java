package org.example.calls;

import java.lang.invoke.MethodType;
import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Method;
import java.lang.reflect.Modifier;

/** Reaches Dubbo's API by name, because 2.6 has it in another package and one fixture serves every release. */
final class Dubbo {
  private static final String PACKAGE =
      Dubbo.class.getResource("/org/apache/dubbo/config/ServiceConfig.class") == null
          ? "com.alibaba.dubbo."
          : "org.apache.dubbo.";

  static Class<?> type(String name) {
    try {
      return Class.forName(PACKAGE + name);
    } catch (ClassNotFoundException error) {
      throw new IllegalStateException(error);
    }
  }

  static Object create(String name) throws ReflectiveOperationException {
    return type(name).getConstructor().newInstance();
  }

  static Object context(String getter) {
    return call(type("rpc.RpcContext"), getter);
  }

  /** Sets a property from text, as Spring would. */
  static void set(Object config, String name, String text) {
    Object value = text.matches("true|false") ? Boolean.valueOf(text) : text.matches("-?\\d+") ? Integer.valueOf(text) : text;
    String setter = "set" + Character.toUpperCase(name.charAt(0)) + name.substring(1);
    call(config, setter, find(config.getClass(), setter, value) == null ? text : value);
  }

  /** Calls the public method that takes these arguments: a static one if the target is a class. */
  static Object call(Object target, String name, Object... args) {
    Method method = find(target instanceof Class ? (Class<?>) target : target.getClass(), name, args);
    if (method == null) throw new IllegalArgumentException("No method " + name + " takes these arguments");
    try {
      method.setAccessible(true);
      return method.invoke(Modifier.isStatic(method.getModifiers()) ? null : target, args);
    } catch (InvocationTargetException error) {
      throw Dubbo.<RuntimeException>rethrow(error.getCause());
    } catch (IllegalAccessException error) {
      throw new IllegalStateException(error);
    }
  }

  private static Method find(Class<?> type, String name, Object... args) {
    for (Method method : type.getMethods()) {
      boolean fits = method.getName().equals(name) && method.getParameterCount() == args.length;
      for (int index = 0; fits && index < args.length; index++) {
        Class<?> boxed = MethodType.methodType(method.getParameterTypes()[index]).wrap().returnType();
        fits = args[index] == null || boxed.isInstance(args[index]);
      }
      if (fits) return method;
    }
    return null;
  }

  @SuppressWarnings("unchecked")
  private static <T extends Throwable> T rethrow(Throwable error) throws T {
    throw (T) error;
  }
}
