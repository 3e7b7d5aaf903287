// Calls Java's Catalog, which calls the Pricing that is provided here. Start the Java side first:
//   mvn -q -f examples/java compile exec:java
import { bootstrap, EnableRpc, Reference, Service } from 'beanwire';
import { Catalog, Pricing } from './contracts';

@Service(Pricing)
class PricingImpl implements Pricing {
  async priceOf(name: string) {
    return name === 'tea' ? '4.50' : '9.90';
  }
}

@EnableRpc({
  application: { name: 'pricing' },
  registry: { address: 'N/A' },
  protocol: { name: 'dubbo', port: 20882 },
  components: [PricingImpl],
})
class Shop {
  @Reference(Catalog, { url: 'dubbo://127.0.0.1:20881', timeout: 20_000 }) catalog!: Catalog;
}

async function main(): Promise<void> {
  const app = await bootstrap(Shop);
  try {
    const { id, name, price } = await app.get(Shop).catalog.find(9007199254740993n);
    console.log(`Item ${id} is ${name}, at ${price}`);
  } finally {
    await app.close();
  }
}

main().catch((error: Error) => {
  console.error(error.message);
  process.exitCode = 1;
});
