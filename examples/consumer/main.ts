import { bootstrap, EnableRpc, Reference } from 'beanwire';
import { Greeter } from '../api/greeter';

@EnableRpc({ application: { name: 'greeter-consumer' }, components: [] })
class Consumer {
  @Reference(Greeter, { version: '1.0.0' }) greeter!: Greeter;
}

async function main(): Promise<void> {
  const app = await bootstrap(Consumer);
  try {
    console.log(await app.get(Consumer).greeter.sayHello('Ada'));
  } finally {
    await app.close();
  }
}

main().catch((error: Error) => {
  console.error(error.message);
  process.exitCode = 1;
});
