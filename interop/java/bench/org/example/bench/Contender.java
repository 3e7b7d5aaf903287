package org.example.bench;

import com.sun.management.OperatingSystemMXBean;
import java.lang.management.ManagementFactory;
import java.util.Scanner;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.atomic.AtomicInteger;
import org.apache.dubbo.config.*;
import org.apache.dubbo.config.bootstrap.DubboBootstrap;

/**
 * A server or a client with Dubbo's default settings; the arguments are the role and the port. It answers each line of
 * input with a line `@NUMBER`: `cpu` with its CPU seconds so far, and `threads|futures IN_FLIGHT SECONDS` with how many
 * calls it made.
 */
public class Contender implements Echo {
  private static final Small[] VALUES = new Small[1024];

  public Small small(Small value) {
    return value;
  }

  public CompletableFuture<Small> smallLater(Small value) {
    return CompletableFuture.completedFuture(value);
  }

  public static void main(String[] args) throws InterruptedException {
    for (int n = 0; n < VALUES.length; n++) {
      VALUES[n] = new Small();
      VALUES[n].id = n + 1;
      VALUES[n].name = "cedar maple " + n;
      VALUES[n].active = n % 2 == 0;
    }
    ApplicationConfig application = new ApplicationConfig(args[0]);
    application.setQosEnable(false);
    DubboBootstrap dubbo = DubboBootstrap.getInstance().application(application).registry(new RegistryConfig("N/A"));
    Echo echo = null;
    if (args[0].equals("server")) {
      ServiceConfig<Echo> service = new ServiceConfig<>();
      service.setInterface(Echo.class);
      service.setRef(new Contender());
      dubbo.protocol(new ProtocolConfig("dubbo", Integer.parseInt(args[1]))).service(service).start();
    } else {
      ReferenceConfig<Echo> reference = new ReferenceConfig<>();
      reference.setInterface(Echo.class);
      reference.setUrl("dubbo://127.0.0.1:" + args[1]);
      reference.setTimeout(30_000);
      dubbo.reference(reference).start();
      echo = reference.get();
    }
    OperatingSystemMXBean system = (OperatingSystemMXBean) ManagementFactory.getOperatingSystemMXBean();
    for (Scanner input = new Scanner(System.in); input.hasNext(); ) {
      String command = input.next();
      if (command.equals("cpu")) System.out.println("@" + system.getProcessCpuTime() / 1e9);
      else System.out.println("@" + new Round(echo, input.nextInt(), Double.parseDouble(input.next())).run(command));
    }
    System.exit(0);
  }

  private static class Round {
    private final AtomicInteger made = new AtomicInteger();
    private final Echo echo;
    private final CountDownLatch lanes;
    private final long deadline;

    Round(Echo echo, int inFlight, double seconds) {
      this.echo = echo;
      lanes = new CountDownLatch(inFlight);
      deadline = System.nanoTime() + (long) (seconds * 1e9);
    }

    int run(String style) throws InterruptedException {
      for (long lane = lanes.getCount(); lane > 0; lane--) {
        if (style.equals("threads")) new Thread(this::callInThread).start();
        else callWithFutures();
      }
      lanes.await();
      return made.get();
    }

    private void callInThread() {
      try {
        for (Small value; (value = next()) != null; ) check(value, echo.small(value));
      } catch (RuntimeException error) {
        fail(error);
      }
    }

    private void callWithFutures() {
      Small value = next();
      if (value == null) return;
      echo.smallLater(value).whenComplete((reply, error) -> {
        if (error != null) fail(error);
        check(value, reply);
        callWithFutures();
      });
    }

    /** Null once the round is over, which also ends the lane. */
    private Small next() {
      if (System.nanoTime() < deadline) return VALUES[made.getAndIncrement() % VALUES.length];
      lanes.countDown();
      return null;
    }

    private static void check(Small sent, Small reply) {
      boolean same = reply != null && sent.id == reply.id && sent.name.equals(reply.name) && sent.active == reply.active;
      if (!same) fail(new IllegalStateException("A reply was wrong."));
    }

    private static void fail(Throwable error) {
      error.printStackTrace();
      Runtime.getRuntime().halt(1);
    }
  }
}
