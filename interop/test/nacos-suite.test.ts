import { registrySuite } from '../../test-support/registry-suite';
import { shareNacos } from '../support/nacos';

const nacos = shareNacos();
let namespaces = 0;

registrySuite(
  'Nacos',
  async () => ({
    registry: {
      address: `${nacos.address}?namespace=suite-${++namespaces}`,
      parameters: { 'register-consumer-url': 'true', 'namespace-check': 'false' },
    },
    loseData: () => nacos.restart({ wipe: true }),
  }),
  { overStore: true, statics: false },
);
