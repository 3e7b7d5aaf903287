// A provider and a consumer that meet in Nacos, set up like Apache Dubbo's quick start. Start Nacos first.
//   NACOS_ADDRESS=127.0.0.1:8848 npx tsx examples/nacos/main.ts
import { bootstrap, EnableRpc, Reference, Service } from 'beanwire';
import { Greeter } from '../api/greeter';

const address = 'nacos://${NACOS_ADDRESS:127.0.0.1:8848}';
// They are used only if the server asks for a login.
const credentials = { username: '${NACOS_USERNAME:nacos}', password: '${NACOS_PASSWORD:nacos}' };

@Service(Greeter)
class GreeterImpl implements Greeter {
  async sayHello(name: string) {
    return `Hello, ${name}`;
  }
}

@EnableRpc({
  application: { name: 'nacos-provider' },
  registry: { address, ...credentials, registerMode: 'instance' },
  protocol: { name: 'tri', port: -1 },
  components: [GreeterImpl],
})
class Provider {}

@EnableRpc({ application: { name: 'nacos-consumer' }, registry: { address, ...credentials }, components: [] })
class Consumer {
  @Reference(Greeter, { timeout: 5000 }) greeter!: Greeter;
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
