import { EnableRpc, Reference } from 'beanwire';
import { Greeter } from '../api/greeter';

@EnableRpc({ application: { name: 'greeter-consumer' }, components: [] })
export class Consumer {
  @Reference(Greeter, { version: '1.0.0' }) greeter!: Greeter;
}
