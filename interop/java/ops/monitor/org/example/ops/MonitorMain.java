package org.example.ops;

import java.util.Collections;
import java.util.List;
import org.apache.dubbo.common.URL;
import org.apache.dubbo.config.ServiceConfig;
import org.apache.dubbo.config.bootstrap.DubboBootstrap;
import org.apache.dubbo.monitor.MonitorService;

/** A MonitorService for Dubbo 2.7 and 3 that prints what it is sent. */
public class MonitorMain implements MonitorService {
    public static void main(String[] args) throws Exception {
        ServiceConfig<MonitorService> service = new ServiceConfig<>();
        service.setInterface(MonitorService.class);
        service.setRef(new MonitorMain());
        DubboBootstrap.getInstance().application("java-monitor").service(service).start();
        System.out.println("READY");
        Thread.currentThread().join();
    }

    public void collect(URL statistics) {
        System.out.println("COLLECTED " + statistics.getParameter("success", -1) + " " + statistics.toFullString());
    }

    public List<URL> lookup(URL query) {
        return Collections.emptyList();
    }
}
