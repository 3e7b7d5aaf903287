package org.example.ops;

import java.util.LinkedHashMap;
import java.util.Map;
import org.apache.dubbo.config.ReferenceConfig;
import org.apache.dubbo.config.ServiceConfig;
import org.apache.dubbo.config.TracingConfig;
import org.apache.dubbo.config.bootstrap.DubboBootstrap;
import org.apache.dubbo.config.nested.ExporterConfig.ZipkinConfig;

/** Exports a Relay, as system properties say. Its argument, if any, is the URL of the next one. */
public class RelayMain implements Relay {
    private ReferenceConfig<Relay> next;

    public static void main(String[] args) throws Exception {
        RelayMain relay = new RelayMain();
        ServiceConfig<Relay> service = new ServiceConfig<>();
        service.setInterface(Relay.class);
        service.setRef(relay);
        service.setVersion("1.0.0");
        DubboBootstrap bootstrap = DubboBootstrap.getInstance().application("java-relay").service(service);
        if (args.length > 0) {
            relay.next = new ReferenceConfig<>();
            relay.next.setInterface(Relay.class);
            relay.next.setVersion("1.0.0");
            relay.next.setUrl(args[0]);
            relay.next.setScope("remote");
            relay.next.setTimeout(30_000);
            bootstrap.reference(relay.next);
        }
        String zipkin = System.getProperty("zipkin");
        if (zipkin != null) bootstrap.tracing(tracingTo(zipkin));
        bootstrap.start();
        System.out.println("READY");
        Thread.currentThread().join();
    }

    /** It samples nothing by itself, so only a caller's decision makes it record a trace. */
    private static TracingConfig tracingTo(String endpoint) {
        ZipkinConfig zipkin = new ZipkinConfig();
        zipkin.setEndpoint(endpoint);
        TracingConfig tracing = new TracingConfig();
        tracing.setEnabled(true);
        tracing.getSampling().setProbability(0);
        tracing.getTracingExporter().setZipkinConfig(zipkin);
        return tracing;
    }

    public String pass(String text) {
        return next == null ? text + " java" : next.get().pass(text + " java");
    }

    public String fail(String message) {
        throw new IllegalStateException(message);
    }

    public long add(long first, long second) {
        return first + second;
    }

    public String find(int id) {
        return "by id " + id;
    }

    public String find(String name) {
        return "by name " + name;
    }

    public Map<String, Object> describe(Parcel parcel) {
        Map<String, Object> facts = new LinkedHashMap<>();
        facts.put("label", parcel.label);
        facts.put("double", parcel.price.add(parcel.price));
        return facts;
    }
}
