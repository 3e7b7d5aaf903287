<?xml version="1.0" encoding="UTF-8"?>
<beans xmlns="http://www.springframework.org/schema/beans"
       xmlns:context="http://www.springframework.org/schema/context"
       xmlns:dubbo="http://dubbo.apache.org/schema/dubbo">

  <!-- The scan finds the contract that "interface" names. -->
  <context:component-scan base-package="../api"/>

  <dubbo:application name="xml-consumer"/>

  <dubbo:reference id="greeter" interface="org.example.Greeter" version="1.0.0">
    <dubbo:method name="sayHello" timeout="5000"/>
  </dubbo:reference>
</beans>
