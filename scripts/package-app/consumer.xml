<beans xmlns="http://www.springframework.org/schema/beans" xmlns:dubbo="http://dubbo.apache.org/schema/dubbo">
  <dubbo:reference id="greeter" interface="org.example.Greeter" version="1.0.0"/>
</beans>
