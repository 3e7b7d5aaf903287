import { bootstrap } from 'beanwire';
import { Consumer } from './app';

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
