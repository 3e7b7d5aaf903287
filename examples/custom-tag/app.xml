<?xml version="1.0" encoding="UTF-8"?>
<beans xmlns="http://www.springframework.org/schema/beans"
       xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"
       xmlns:money="http://example.org/schema/money"
       xsi:schemaLocation="http://example.org/schema/money http://example.org/schema/money/money.xsd">

  <money:format id="euros" currency="EUR"/>
  <money:format id="yen" currency="JPY" fraction-digits="0"/>
</beans>
