import type { Extensions, Protocol, Runtime } from '#extensions';

function load(name: 'tri' | 'rest', runtime: Runtime): Protocol {
  const { HttpProtocol } = require('./protocol') as typeof import('./protocol');
  return new HttpProtocol(name, runtime);
}

export const tripleExtensions: Extensions = {
  protocols: { tri: (runtime) => load('tri', runtime), rest: (runtime) => load('rest', runtime) },
};
