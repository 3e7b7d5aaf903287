import { createRequire } from 'node:module';
import { bootstrap, EnableRpc, Reference } from 'beanwire';
import 'beanwire/testing';
import { Greeter } from './api.js';

const logger = { info() {}, warn: console.log, error: console.log };

@EnableRpc({ scan: './services', protocol: { port: -1 }, logger })
class Provider {}

@EnableRpc({ components: [], xml: '../consumer.xml', logger })
class Consumer {
  @Reference(Greeter, { version: '1.0.0', timeout: 30_000 }) greeter!: Greeter;
}

const provider = await bootstrap(Provider);
const consumer = await bootstrap(Consumer);
console.log(await consumer.get(Consumer).greeter.sayHello('Ada'));
console.log(await consumer.get<Greeter>('greeter').sayHello('XML'));
const { price, size } = await consumer.get(Consumer).greeter.weigh({ label: Uint8Array.of(1, 2), cents: 1250 });
console.log(price, size);
console.log(`one copy: ${createRequire(import.meta.url)('beanwire').bootstrap === bootstrap}`);
await consumer.close();
await provider.close();
