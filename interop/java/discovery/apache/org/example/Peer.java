package org.example;

import org.apache.dubbo.config.ReferenceConfig;
import org.apache.dubbo.config.ServiceConfig;
import org.apache.dubbo.config.bootstrap.DubboBootstrap;

/** For Dubbo 2.7 and 3, set up by system properties. Given a group and a name, it offers a Greeter that answers the name. */
public final class Peer {
    public static void main(String[] args) throws Exception {
        DubboBootstrap bootstrap = DubboBootstrap.getInstance();
        if (args.length > 0) {
            ServiceConfig<Greeter> service = new ServiceConfig<>();
            service.setInterface(Greeter.class);
            service.setGroup(args[0]);
            service.setRef(name -> args[1]);
            bootstrap.service(service);
        }
        bootstrap.start();
        Console.serve(settings -> {
            ReferenceConfig<Greeter> reference = new ReferenceConfig<>();
            reference.setInterface(Greeter.class);
            reference.setGroup(settings.remove("group"));
            reference.setProvidedBy(settings.remove("provided-by"));
            reference.setParameters(settings);
            reference.setCheck(false);
            return reference.get();
        });
    }
}
