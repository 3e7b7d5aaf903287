<?xml version="1.0" encoding="UTF-8"?>
<beans xmlns="http://www.springframework.org/schema/beans"
       xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"
       xmlns:context="http://www.springframework.org/schema/context"
       xmlns:dubbo="http://dubbo.apache.org/schema/dubbo"
       xsi:schemaLocation="http://www.springframework.org/schema/beans http://www.springframework.org/schema/beans/spring-beans.xsd
                           http://www.springframework.org/schema/context http://www.springframework.org/schema/context/spring-context.xsd
                           http://dubbo.apache.org/schema/dubbo http://dubbo.apache.org/schema/dubbo/dubbo.xsd">

  <context:property-placeholder/>

  <dubbo:application name="xml-consumer" qos-enable="false"/>
  <dubbo:registry address="${registry.address}"/>
  <dubbo:consumer timeout="30000" retries="0"/>

  <dubbo:reference id="inJava" interface="org.example.calls.Orders" group="java" version="1.0">
    <dubbo:method name="record" return="false"/>
  </dubbo:reference>
  <dubbo:reference id="inNode" interface="org.example.calls.Orders" group="node" version="1.0"/>
</beans>
