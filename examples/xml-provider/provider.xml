<?xml version="1.0" encoding="UTF-8"?>
<beans xmlns="http://www.springframework.org/schema/beans"
       xmlns:context="http://www.springframework.org/schema/context"
       xmlns:dubbo="http://dubbo.apache.org/schema/dubbo">

  <context:property-placeholder location="provider.properties"/>

  <dubbo:application name="xml-provider"/>
  <dubbo:protocol name="dubbo" port="${greeter.port:20880}"/>

  <bean id="greeter" class="./services/greeter#GreeterImpl">
    <property name="greeting" value="${greeter.greeting}"/>
  </bean>

  <dubbo:service interface="org.example.Greeter" ref="greeter" version="1.0.0" timeout="3000"/>
</beans>
