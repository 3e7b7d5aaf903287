import { bootstrap } from 'beanwire';
import type { Greeter } from '../api/greeter';

async function main(): Promise<void> {
  const app = await bootstrap({ xml: './consumer.xml' });
  try {
    console.log(await app.get<Greeter>('greeter').sayHello('Ada'));
  } finally {
    await app.close();
  }
}

main().catch((error: Error) => {
  console.error(error.message);
  process.exitCode = 1;
});
