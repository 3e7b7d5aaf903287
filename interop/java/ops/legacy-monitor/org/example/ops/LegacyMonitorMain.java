package org.example.ops;

import com.alibaba.dubbo.common.URL;
import com.alibaba.dubbo.config.ApplicationConfig;
import com.alibaba.dubbo.config.RegistryConfig;
import com.alibaba.dubbo.config.ServiceConfig;
import com.alibaba.dubbo.monitor.MonitorService;
import java.util.Collections;
import java.util.List;

/** Dubbo 2.6's MonitorService, which dubbo-monitor-simple implements. */
public class LegacyMonitorMain implements MonitorService {
    public static void main(String[] args) throws Exception {
        ServiceConfig<MonitorService> service = new ServiceConfig<>();
        service.setApplication(new ApplicationConfig("legacy-monitor"));
        service.setRegistry(new RegistryConfig("N/A"));
        service.setInterface(MonitorService.class);
        service.setRef(new LegacyMonitorMain());
        service.export();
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
