// Writes providers with many services, as CommonJS files like those that tsc gives.
import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { root } from '../../scripts/shell.mjs';

function writeProject(folder, links, services, serviceSource, mainSource) {
  for (const [name, target] of Object.entries(links)) {
    mkdirSync(join(folder, 'node_modules', name, '..'), { recursive: true });
    symlinkSync(target, join(folder, 'node_modules', name), 'junction');
  }
  mkdirSync(join(folder, 'services'));
  for (let n = 0; n < services; n++) writeFileSync(join(folder, `services/service${n}.js`), serviceSource(n));
  writeFileSync(join(folder, 'main.js'), mainSource);
  return join(folder, 'main.js');
}

/** The program takes its port as its argument, and prints how long `bootstrap` took. */
export function writeBeanwireProvider(folder, services) {
  const service = (n) => `
    const { contract, method, Service } = require('beanwire');
    const { z } = require('zod');
    const Small = z.object({ id: z.int32(), name: z.string(), active: z.boolean() });
    exports.Impl = class { async small(value) { return value; } };
    Service(contract('bench.Service${n}', { small: method([Small], Small) }))(exports.Impl);`;
  const main = `
    const { bootstrap, EnableRpc } = require('beanwire');
    class Provider {}
    const logger = { info() {}, warn: console.warn, error: console.error };
    EnableRpc({ scan: './services', logger, protocol: { port: Number(process.argv[2]) }, registry: { address: 'local://' + __dirname + '/registry' } })(Provider);
    const start = performance.now();
    bootstrap(Provider).then(() => console.log(performance.now() - start));`;
  return writeProject(folder, { beanwire: root, zod: join(root, 'node_modules/zod') }, services, service, main);
}

export function writeNestProvider(folder, services) {
  const service = (n) => `
    const { Controller } = require('@nestjs/common');
    const { MessagePattern } = require('@nestjs/microservices');
    const Impl = (exports.Impl = class { async small(value) { return value; } });
    MessagePattern('small${n}')(Impl.prototype, 'small', Object.getOwnPropertyDescriptor(Impl.prototype, 'small'));
    Controller()(Impl);`;
  const main = `
    const { Module } = require('@nestjs/common');
    const { NestFactory } = require('@nestjs/core');
    const { Transport } = require('@nestjs/microservices');
    class Provider {}
    Module({ controllers: Array.from({ length: ${services} }, (_, n) => require('./services/service' + n).Impl) })(Provider);
    const options = { host: '127.0.0.1', port: Number(process.argv[2]) };
    NestFactory.createMicroservice(Provider, { logger: false, transport: Transport.TCP, options }).then((app) => app.listen());`;
  return writeProject(folder, { '@nestjs': join(root, 'bench/node_modules/@nestjs') }, services, service, main);
}
