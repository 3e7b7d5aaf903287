import { EnableRpc } from 'beanwire';
import { join } from 'node:path';
import { startApp, tempFolder } from '../../../test-support/apps';
import { MONITOR_SERVICE, monitorContract } from '../src/monitor/monitor-service';
import { startCollector } from './collector';
import { http, portIn, samples, shopAt, shopService } from './support';

const FRONT_ENDS = {
  decorators(monitor: string, endpoint: string) {
    @EnableRpc({
      components: [],
      application: { name: 'shop', qosEnable: true, qosPort: -1 },
      metrics: { protocol: 'prometheus', aggregation: { enabled: true } },
      tracing: { enabled: true, sampling: { probability: 1 }, tracingExporter: { zipkinConfig: { endpoint } } },
      monitor: { address: monitor },
      provider: { accesslog: true },
    })
    class Root {}
    return startApp({ services: [shopService()] }, Root);
  },

  XML(monitor: string, endpoint: string) {
    const xml = `<beans xmlns="http://www.springframework.org/schema/beans" xmlns:dubbo="http://dubbo.apache.org/schema/dubbo">
      <dubbo:application name="shop" qos-enable="true" qos-port="-1"/>
      <dubbo:registry address="N/A"/>
      <dubbo:protocol name="dubbo" port="-1"/>
      <dubbo:metrics protocol="prometheus"><dubbo:aggregation enabled="true"/></dubbo:metrics>
      <dubbo:tracing enabled="true">
        <dubbo:sampling probability="1"/>
        <dubbo:tracing-exporter><dubbo:zipkin-config endpoint="${endpoint}"/></dubbo:tracing-exporter>
      </dubbo:tracing>
      <dubbo:monitor address="${monitor}"/>
      <dubbo:provider accesslog="true"/>
    </beans>`;
    return startApp({ xml: join(tempFolder({ 'shop.xml': xml }), 'shop.xml'), services: [shopService()] });
  },

  properties(monitor: string, endpoint: string) {
    const properties = `dubbo.application.name=shop
      dubbo.application.qos-enable=true
      dubbo.application.qos-port=-1
      dubbo.metrics.protocol=prometheus
      dubbo.metrics.aggregation.enabled=true
      dubbo.tracing.enabled=true
      dubbo.tracing.sampling.probability=1
      dubbo.tracing.tracing-exporter.zipkin-config.endpoint=${endpoint}
      dubbo.monitor.address=${monitor}
      dubbo.provider.accesslog=true`;
    const file = join(tempFolder({ 'dubbo.properties': properties }), 'dubbo.properties');
    return startApp({ argv: [`-Ddubbo.properties.file=${file}`], services: [shopService()] });
  },
};

test.each(Object.keys(FRONT_ENDS))('%s turn every feature on', async (name) => {
  const collect = jest.fn();
  const monitor = await startApp({ services: [{ contract: monitorContract(MONITOR_SERVICE), ref: { collect } }] });
  const zipkin = await startCollector();
  const app = await FRONT_ENDS[name](`127.0.0.1:${monitor.port}`, zipkin.url);
  await (await shopAt(app.port)).buy('pear');

  const qos = portIn(app.logs.join('\n'));
  expect((await http(qos, '/ready')).text).toBe('true');
  expect(
    samples((await http(qos, '/metrics')).text, 'dubbo_provider_requests_total_aggregate', { method: 'buy' }),
  ).toEqual([1]);
  await app.close();
  expect(app.logs.filter((line) => !line.startsWith('info'))).toEqual([]);
  expect(app.logs.join('\n')).toContain('org.example.Shop buy OK');
  expect(zipkin.requests[0].body).toMatchObject([{ name: 'org.example.Shop/buy' }]);
  expect(collect.mock.calls[0][0].parameters).toMatchObject({ application: 'shop', success: '1' });
});
