package org.example.shop;

import org.apache.dubbo.config.ApplicationConfig;
import org.apache.dubbo.config.ProtocolConfig;
import org.apache.dubbo.config.ReferenceConfig;
import org.apache.dubbo.config.RegistryConfig;
import org.apache.dubbo.config.ServiceConfig;
import org.apache.dubbo.config.bootstrap.DubboBootstrap;

/** An ordinary Dubbo application. Nothing in it knows that its peer is written in TypeScript. */
public class Main {
  public static void main(String[] args) {
    ReferenceConfig<Pricing> pricing = new ReferenceConfig<>();
    pricing.setInterface(Pricing.class);
    pricing.setUrl("dubbo://127.0.0.1:20882");
    pricing.setTimeout(10_000);
    // The Node side starts later.
    pricing.setLazy(true);

    ServiceConfig<Catalog> catalog = new ServiceConfig<>();
    catalog.setInterface(Catalog.class);
    catalog.setRef(id -> {
      Item item = new Item();
      item.id = id;
      item.name = "tea";
      item.price = pricing.get().priceOf(item.name);
      return item;
    });

    ApplicationConfig application = new ApplicationConfig("catalog");
    application.setQosEnable(false);
    DubboBootstrap dubbo = DubboBootstrap.getInstance()
        .application(application)
        .registry(new RegistryConfig("N/A"))
        .protocol(new ProtocolConfig("dubbo", 20881))
        .service(catalog)
        .reference(pricing)
        .start();
    System.out.println("The catalog is ready on port 20881.");
    dubbo.await();
  }
}
