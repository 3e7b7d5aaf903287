// One service over dubbo, tri and rest. With --serve it keeps running, so that you can try curl.
import { bootstrap, EnableRpc, Reference, Service } from 'beanwire';
import { setTimeout as sleep } from 'node:timers/promises';
import { Weather, type Reading } from './api';

@Service(Weather)
class WeatherImpl implements Weather {
  async latest(sensor: string): Promise<Reading> {
    return { sensor, celsius: 21.5, at: new Date() };
  }

  async *watch(sensor: string): AsyncIterable<Reading> {
    try {
      for (let celsius = 20; ; celsius++) {
        yield { sensor, celsius, at: new Date() };
        await sleep(200);
      }
    } finally {
      console.log('The watcher has left.');
    }
  }

  async average(values: AsyncIterable<number>): Promise<number> {
    let [total, count] = [0, 0];
    for await (const value of values) [total, count] = [total + value, count + 1];
    return count === 0 ? 0 : total / count;
  }
}

@EnableRpc({
  components: [WeatherImpl],
  application: { name: 'weather-provider' },
  protocols: [
    { name: 'dubbo', port: -1 },
    { name: 'tri', port: -1 },
    { name: 'rest', port: -1, contextpath: 'api' },
  ],
})
class Provider {}

@EnableRpc({ components: [], application: { name: 'weather-consumer' } })
class Consumer {
  @Reference(Weather, { protocol: 'dubbo' }) dubbo!: Weather;
  @Reference(Weather, { protocol: 'tri' }) tri!: Weather;
  @Reference(Weather, { protocol: 'rest' }) rest!: Weather;
}

async function* samples(): AsyncIterable<number> {
  yield* [18, 20, 25];
}

async function main(): Promise<void> {
  const provider = await bootstrap(Provider);
  const consumer = await bootstrap(Consumer);
  const references = consumer.get(Consumer);

  for (const name of ['dubbo', 'tri', 'rest'] as const) {
    console.log(`${name}: ${(await references[name].latest('roof')).celsius} °C`);
  }
  for await (const { celsius } of references.tri.watch('roof')) {
    console.log(`watch: ${celsius} °C`);
    if (celsius === 22) break;
  }
  console.log(`average: ${await references.tri.average(samples())} °C`);
  await consumer.close();

  const { port } = provider.services[0].records.find(({ protocol }) => protocol === 'rest')!;
  const base = `http://127.0.0.1:${port}/api`;
  console.log(`GET: ${await (await fetch(`${base}/sensors/roof`)).text()}`);

  if (!process.argv.includes('--serve')) return provider.close();
  console.log(`Try:
  curl ${base}/openapi.json
  curl -N ${base}/org.example.Weather/watch -H 'content-type: application/json' -d '["roof"]'`);
}

main().catch((error: Error) => {
  console.error(error.message);
  process.exit(1);
});
