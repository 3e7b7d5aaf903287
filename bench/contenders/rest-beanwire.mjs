import { require, schemas } from './rest-schemas.mjs';

export { connect } from './rest-load.mjs';

const { bootstrap, contract, method } = require('beanwire');

const route = (name) => method([schemas[name]], schemas[name], { http: { verb: 'POST', path: `/${name}` } });
const Echo = contract('bench.Echo', { small: route('small'), page: route('page') });

export async function serve() {
  const echo = async (value) => value;
  const app = await bootstrap({
    logger: { info() {}, warn: console.warn, error: console.error },
    registry: { address: 'N/A' },
    protocol: { name: 'rest', port: -1 },
    services: [{ contract: Echo, ref: { small: echo, page: echo } }],
  });
  return app.services[0].records[0].port;
}
