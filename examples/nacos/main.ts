// A provider and a consumer that meet in Nacos, set up like Apache Dubbo's quick start. Start Nacos first.
// Both read the application.yml beside this file.
//   NACOS_ADDRESS=127.0.0.1:8848 npx tsx examples/nacos/main.ts
import { bootstrap, DubboReference, DubboService, EnableDubbo } from 'beanwire';
import { Greeter } from '../api/greeter';

@DubboService(Greeter)
class GreeterImpl implements Greeter {
  async sayHello(name: string) {
    return `Hello, ${name}`;
  }
}

@EnableDubbo({ applicationFiles: 'strict', components: [GreeterImpl] })
class Provider {}

// Code beats the file, so this application has a name of its own.
@EnableDubbo({ applicationFiles: 'strict', application: { name: 'nacos-consumer' }, components: [] })
class Consumer {
  @DubboReference(Greeter, { timeout: 5000 }) greeter!: Greeter;
}

async function main(): Promise<void> {
  const provider = await bootstrap(Provider);
  try {
    const consumer = await bootstrap(Consumer);
    const greeting = consumer.get(Consumer).greeter.sayHello('Nacos');
    console.log(await greeting.finally(() => consumer.close()));
  } finally {
    await provider.close();
  }
}

main().catch((error: Error) => {
  console.error(error.message);
  process.exitCode = 1;
});
