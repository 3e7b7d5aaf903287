package org.example.nacos;

import com.alibaba.nacos.core.code.ControllerMethodsCache;
import com.alibaba.nacos.core.service.NamespaceOperationService;
import com.alibaba.nacos.plugin.auth.exception.AccessException;
import com.alibaba.nacos.plugin.auth.impl.persistence.PermissionPersistService;
import com.alibaba.nacos.plugin.auth.impl.persistence.RolePersistService;
import com.alibaba.nacos.plugin.auth.impl.persistence.UserPersistService;
import com.alibaba.nacos.plugin.auth.impl.token.impl.JwtTokenManager;
import com.alibaba.nacos.plugin.auth.impl.utils.PasswordEncoderUtil;
import java.util.Collections;
import java.util.Scanner;
import org.springframework.boot.autoconfigure.EnableAutoConfiguration;
import org.springframework.boot.builder.SpringApplicationBuilder;
import org.springframework.boot.web.servlet.ServletComponentScan;
import org.springframework.context.ApplicationContext;
import org.springframework.context.annotation.ComponentScan;
import org.springframework.core.annotation.Order;
import org.springframework.http.HttpStatus;
import org.springframework.scheduling.annotation.EnableScheduling;
import org.springframework.web.bind.annotation.ExceptionHandler;
import org.springframework.web.bind.annotation.GetMapping;
import org.springframework.web.bind.annotation.ResponseStatus;
import org.springframework.web.bind.annotation.RestController;
import org.springframework.web.bind.annotation.RestControllerAdvice;

/**
 * Runs the naming and configuration modules of Nacos. Its console module is not on Maven, so the two things that clients
 * see of it are supplied here: the list of namespaces, and the status of a failed login.
 */
@EnableAutoConfiguration
@EnableScheduling
@ComponentScan("com.alibaba.nacos")
@ServletComponentScan("com.alibaba.nacos")
public class NacosLauncher {
  @RestController
  @RestControllerAdvice
  @Order(Integer.MIN_VALUE)
  public static class ConsoleStandIn {
    private final NamespaceOperationService namespaces;

    ConsoleStandIn(NamespaceOperationService namespaces) {
      this.namespaces = namespaces;
    }

    @GetMapping("/v1/console/namespaces")
    public Object listNamespaces() {
      return Collections.singletonMap("data", namespaces.getNamespaceList());
    }

    @ExceptionHandler
    @ResponseStatus(HttpStatus.FORBIDDEN)
    public String deny(AccessException denial) {
      return denial.getErrMsg();
    }
  }

  public static void main(String[] args) throws Exception {
    ApplicationContext server = new SpringApplicationBuilder(NacosLauncher.class, ConsoleStandIn.class).run(args);
    // Nacos checks the rights of an HTTP request only if this table has its controller.
    server.getBean(ControllerMethodsCache.class).initClassMethod("com.alibaba.nacos.naming.controllers");
    server.getBean(ControllerMethodsCache.class).initClassMethod("com.alibaba.nacos.config.server.controller");
    if (server.getBean(UserPersistService.class).findUserByUsername("admin") == null) {
      addUser(server, "admin", "ROLE_ADMIN");
      addUser(server, "shopkeeper", "shop-team");
      server.getBean(PermissionPersistService.class).addPermission("shop-team", "shop-id:*:*", "rw");
      server.getBean(NamespaceOperationService.class).createNamespace("shop-id", "shop", "Where shopkeeper may work");
    }
    System.out.println("Nacos is serving");

    // Each line of input is "NAME VALUE NAME VALUE...".
    for (Scanner input = new Scanner(System.in); input.hasNextLine(); ) {
      String[] words = input.nextLine().split(" ");
      for (int at = 0; at < words.length; at += 2) System.setProperty(words[at], words[at + 1]);
      server.getBean(JwtTokenManager.class).onEvent(null);
      System.out.println("Tokens have new settings");
    }
    System.exit(0);
  }

  private static void addUser(ApplicationContext server, String name, String role) {
    server.getBean(UserPersistService.class).createUser(name, PasswordEncoderUtil.encode(name + "-s3cret"));
    server.getBean(RolePersistService.class).addRole(role, name);
  }
}
