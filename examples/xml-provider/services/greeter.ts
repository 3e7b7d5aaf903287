import type { Greeter } from '../../api/greeter';

export class GreeterImpl implements Greeter {
  greeting = '';

  async sayHello(name: string): Promise<string> {
    return `${this.greeting}, ${name}`;
  }
}
