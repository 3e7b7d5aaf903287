package org.example.calls;

import java.util.*;

/** Builds services and references from settings such as `version=1`, `record.return=false` or `subscribe.0.callback=true`. */
final class Configs {
  private final Object application = Dubbo.create("config.ApplicationConfig");
  private final Object protocol = Dubbo.create("config.ProtocolConfig");

  Configs(String name, String port) throws ReflectiveOperationException {
    Dubbo.set(application, "name", name);
    Dubbo.set(application, "qosEnable", "false");
    Dubbo.set(protocol, "name", "dubbo");
    Dubbo.set(protocol, "port", port);
  }

  Object build(String kind, List<String> settings) throws ReflectiveOperationException {
    Object config = Dubbo.create("config." + kind);
    Dubbo.call(config, "setApplication", application);
    if (kind.equals("ServiceConfig")) Dubbo.call(config, "setProtocol", protocol);
    Map<String, Object> methods = new HashMap<>();
    for (String setting : settings) {
      String[] pair = setting.split("=", 2);
      String[] path = pair[0].split("\\.");
      if (path.length == 1) Dubbo.set(config, pair[0], pair[1]);
      else setForMethod(methods, path, pair[1]);
    }
    if (!methods.isEmpty()) Dubbo.call(config, "setMethods", new ArrayList<>(methods.values()));
    return config;
  }

  private static void setForMethod(Map<String, Object> methods, String[] path, String value)
      throws ReflectiveOperationException {
    methods.putIfAbsent(path[0], Dubbo.create("config.MethodConfig"));
    Object method = methods.get(path[0]);
    Dubbo.set(method, "name", path[0]);
    if (path.length == 2) {
      Dubbo.set(method, path[1], value);
      return;
    }
    Object argument = Dubbo.create("config.ArgumentConfig");
    Dubbo.set(argument, "index", path[1]);
    Dubbo.set(argument, path[2], value);
    Dubbo.call(method, "setArguments", new ArrayList<>(Collections.singleton(argument)));
  }
}
