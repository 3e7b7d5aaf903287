import { bootstrap } from 'beanwire';
import type { MoneyFormat } from './money-format';

async function main(): Promise<void> {
  // META-INF, beside this file, says where the namespace's handler and XSD are.
  const app = await bootstrap({ xml: './app.xml' });
  for (const id of ['euros', 'yen']) console.log(app.get<MoneyFormat>(id).format(1234.25));
  await app.close();
}

main().catch((error: Error) => {
  console.error(error.message);
  process.exitCode = 1;
});
