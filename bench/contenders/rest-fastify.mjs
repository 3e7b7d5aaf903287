import Fastify from 'fastify';
import { schemas } from './rest-schemas.mjs';

export { connect } from './rest-load.mjs';

export async function serve() {
  const server = Fastify();
  for (const [name, schema] of Object.entries(schemas)) {
    server.post(`/${name}`, async (request) => schema.parse(schema.parse(request.body)));
  }
  await server.listen({ host: '127.0.0.1', port: 0 });
  return server.server.address().port;
}
