import { Service } from 'beanwire';
import { Greeter } from '../api.js';

@Service(Greeter, { version: '1.0.0', timeout: 3000 })
export class GreeterImpl implements Greeter {
  async sayHello(name: string): Promise<string> {
    return `Hello, ${name}`;
  }

  async weigh({ label, cents }: { label: Uint8Array; cents: number }) {
    return { price: cents, size: label.length };
  }
}
