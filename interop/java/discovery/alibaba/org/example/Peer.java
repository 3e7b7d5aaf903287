package org.example;

import com.alibaba.dubbo.config.ReferenceConfig;
import com.alibaba.dubbo.config.ServiceConfig;

/** For Dubbo 2.6, set up by system properties. Given a group and a name, it offers a Greeter that answers the name. */
public final class Peer {
    public static void main(String[] args) throws Exception {
        ServiceConfig<Greeter> service = new ServiceConfig<>();
        service.setInterface(Greeter.class);
        service.setGroup(args[0]);
        service.setRef(name -> args[1]);
        service.export();
        Console.serve(settings -> {
            ReferenceConfig<Greeter> reference = new ReferenceConfig<>();
            reference.setInterface(Greeter.class);
            reference.setGroup(settings.get("group"));
            reference.setCheck(false);
            return reference.get();
        });
    }
}
