<?xml version="1.0" encoding="UTF-8"?>
<!-- Alibaba publishes no server on Maven. These are a third party's builds of its modules, and serve tests alone. -->
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <groupId>beanwire</groupId>
  <artifactId>interop-nacos</artifactId>
  <version>0</version>
  <dependencyManagement>
    <dependencies>
      <dependency>
        <groupId>org.springframework.boot</groupId><artifactId>spring-boot-dependencies</artifactId><version>2.7.18</version>
        <type>pom</type><scope>import</scope>
      </dependency>
    </dependencies>
  </dependencyManagement>
  <dependencies>
    <!-- It must precede the older Hessian that Raft brings. Without either, the server never notifies a client. -->
    <dependency><groupId>com.caucho</groupId><artifactId>hessian</artifactId><version>4.0.63</version></dependency>
    <dependency><groupId>group.springframework.nacos</groupId><artifactId>nacos-naming</artifactId><version>2.3.2-OEM</version></dependency>
    <dependency><groupId>group.springframework.nacos</groupId><artifactId>nacos-config</artifactId><version>2.3.2-OEM</version></dependency>
    <dependency><groupId>group.springframework.nacos</groupId><artifactId>nacos-default-plugin-all</artifactId><version>2.3.2-OEM</version></dependency>
    <dependency><groupId>org.springframework.boot</groupId><artifactId>spring-boot-starter-security</artifactId></dependency>
  </dependencies>
</project>
