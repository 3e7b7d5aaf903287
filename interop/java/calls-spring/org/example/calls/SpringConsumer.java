package org.example.calls;

import org.springframework.context.support.ClassPathXmlApplicationContext;

/** Starts consumer.xml under Spring, and prints what each of its references answers. */
public class SpringConsumer {
  public static void main(String[] args) {
    ClassPathXmlApplicationContext context = new ClassPathXmlApplicationContext("consumer.xml");
    Orders inJava = context.getBean("inJava", Orders.class);
    Orders inNode = context.getBean("inNode", Orders.class);
    inJava.record("spring");
    System.out.println("Answers: " + inJava.greet("Ada") + " | " + inNode.greet("Ada"));
    System.exit(0);
  }
}
