import { bootstrap } from 'beanwire';
import { Provider } from './app';

// It serves until Ctrl-C or SIGTERM.
bootstrap(Provider).catch((error: Error) => {
  console.error(error.message);
  process.exitCode = 1;
});
