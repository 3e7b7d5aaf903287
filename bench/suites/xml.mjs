import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { interleave, listFigures } from '../lib/rounds.mjs';
import { startWorker } from '../lib/worker.mjs';

const require = createRequire(import.meta.url);

/** Each service has its own contract, bean, property and method element. */
function servicesXml(count) {
  const services = Array.from(
    { length: count },
    (_, index) => `
  <bean id="bean${index}" class="org.example.EchoImpl"><property name="label" value="${index}"/></bean>
  <dubbo:service interface="org.example.Echo${index}" ref="bean${index}" version="1.0.0" timeout="\${timeout:3000}">
    <dubbo:method name="echo" retries="0"/>
  </dubbo:service>`,
  );
  return `<beans xmlns="http://www.springframework.org/schema/beans" xmlns:dubbo="http://dubbo.apache.org/schema/dubbo">
  <dubbo:application name="many"/><dubbo:registry address="N/A"/><dubbo:protocol name="dubbo" port="-1"/>${services.join('')}
</beans>`;
}

/** Runs in a fresh process: the milliseconds from `bootstrap` until every service is exported, XML libraries included. */
export async function timeStart(xml, count) {
  const { bootstrap, contract, method } = require('../../dist/beanwire/src');
  const { z } = require('zod');
  class EchoImpl {
    async echo(text) {
      return text;
    }
  }
  const contracts = Array.from({ length: count }, (_, index) =>
    contract(`org.example.Echo${index}`, { echo: method([z.string()], z.string()) }),
  );
  const logger = { info() {}, warn: console.warn, error: console.error };
  const start = performance.now();
  const app = await bootstrap({ xml, components: [EchoImpl, ...contracts], logger });
  const elapsed = performance.now() - start;
  if (app.services.length !== count) throw new Error(`${app.services.length} of ${count} services were loaded.`);
  await app.close();
  return elapsed;
}

export default async function xml({ quick }) {
  const folder = mkdtempSync(join(tmpdir(), 'bench-xml-'));
  const measurementOf = (count) => {
    const file = join(folder, `${count}.xml`);
    writeFileSync(file, servicesXml(count));
    return async () => {
      const worker = startWorker(import.meta.url);
      return worker.call('timeStart', file, count).finally(() => worker.stop());
    };
  };
  try {
    const times = await interleave({ '1,000': measurementOf(1000), '10,000': measurementOf(10_000) }, quick ? 1 : 5);
    const detail = listFigures(times, 'ms').replace(/(000) /g, '$1 services in ');
    return [
      { name: 'start with 1,000 XML services: ms', value: times['1,000'], target: 1000, atMost: true, detail },
      {
        name: '10,000 XML services: × 1,000',
        value: times['10,000'] / times['1,000'],
        target: 12,
        atMost: true,
        detail,
      },
    ];
  } finally {
    rmSync(folder, { recursive: true });
  }
}
