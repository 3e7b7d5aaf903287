import { bootstrap, EnableRpc } from 'beanwire';

@EnableRpc({
  scan: ['./services'],
  application: { name: 'greeter-provider' },
  protocol: { name: 'dubbo', port: 20880 },
})
class Provider {}

// It serves until Ctrl-C or SIGTERM.
bootstrap(Provider).catch((error: Error) => {
  console.error(error.message);
  process.exitCode = 1;
});
