import { EnableRpc } from 'beanwire';

@EnableRpc({
  scan: ['./services'],
  application: { name: 'greeter-provider' },
  protocol: { name: 'dubbo', port: 20880 },
})
export class Provider {}
