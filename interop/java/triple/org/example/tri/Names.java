package org.example.tri;

import java.io.BufferedReader;
import java.io.InputStreamReader;
import org.apache.dubbo.config.ApplicationConfig;
import org.apache.dubbo.config.ProtocolConfig;
import org.apache.dubbo.config.ReferenceConfig;
import org.apache.dubbo.config.RegistryConfig;
import org.apache.dubbo.config.ServiceConfig;
import org.apache.dubbo.config.bootstrap.DubboBootstrap;

/**
 * Its standard input starts with a port, a URL, and a line of GROUP:VERSION keys parted by commas. It exports Named over
 * tri on that port under each key, then calls the URL under each and prints a line "KEY=ANSWER".
 */
public class Names {
  /** Dubbo gives a lambda no plain HTTP route. */
  public static class Answer implements Named {
    private final String text;

    Answer(String text) {
      this.text = text;
    }

    public String name() {
      return text;
    }
  }

  public static void main(String[] args) throws Exception {
    BufferedReader input = new BufferedReader(new InputStreamReader(System.in, "UTF-8"));
    int port = Integer.parseInt(input.readLine());
    String url = input.readLine();
    String[] keys = input.readLine().split(",");
    ApplicationConfig application = new ApplicationConfig("java-names");
    application.setQosEnable(false);
    DubboBootstrap bootstrap =
        DubboBootstrap.getInstance()
            .application(application)
            .registry(new RegistryConfig("N/A"))
            .protocol(new ProtocolConfig("tri", port));
    for (String key : keys) {
      ServiceConfig<Named> service = new ServiceConfig<>();
      service.setInterface(Named.class);
      service.setRef(new Answer("java " + key));
      service.setGroup(key.split(":")[0]);
      service.setVersion(key.split(":")[1]);
      bootstrap.service(service);
    }
    bootstrap.start();
    for (String key : keys) {
      ReferenceConfig<Named> reference = new ReferenceConfig<>();
      reference.setInterface(Named.class);
      reference.setUrl(url);
      reference.setGroup(key.split(":")[0]);
      reference.setVersion(key.split(":")[1]);
      reference.setTimeout(20_000);
      System.out.println(key + "=" + reference.get().name());
    }
    System.out.println("ready");
    input.readLine();
    System.exit(0);
  }
}
