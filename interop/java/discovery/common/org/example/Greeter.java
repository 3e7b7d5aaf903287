package org.example;

public interface Greeter {
    String sayHello(String name);
}
