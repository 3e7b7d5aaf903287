import { bootstrap } from 'beanwire';
import { Greeter } from '../api/greeter';

// The contract is listed so that the XML can name it. It serves until Ctrl-C or SIGTERM.
bootstrap({ xml: './provider.xml', components: [Greeter] }).catch((error: Error) => {
  console.error(error.message);
  process.exitCode = 1;
});
