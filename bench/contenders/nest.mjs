import 'reflect-metadata';
import { Controller, Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { ClientProxyFactory, MessagePattern, Transport } from '@nestjs/microservices';
import { firstValueFrom, timeout } from 'rxjs';
import { costlyEcho } from '../lib/costs.mjs';

export async function serve({ cost }) {
  class EchoController {
    async small(value) {
      return value;
    }
    async page(value) {
      return value;
    }
  }
  if (cost) EchoController.prototype.small = costlyEcho(cost);
  class EchoModule {}
  for (const name of ['small', 'page']) {
    MessagePattern(name)(
      EchoController.prototype,
      name,
      Object.getOwnPropertyDescriptor(EchoController.prototype, name),
    );
  }
  Controller()(EchoController);
  Module({ controllers: [EchoController] })(EchoModule);
  const app = await NestFactory.createMicroservice(EchoModule, {
    logger: false,
    transport: Transport.TCP,
    options: { host: '127.0.0.1', port: 0 },
  });
  await app.listen();
  return app.unwrap().address().port;
}

export async function connect(port, { deadline }) {
  const client = ClientProxyFactory.create({ transport: Transport.TCP, options: { host: '127.0.0.1', port } });
  await client.connect();
  const caller = (pattern) =>
    deadline
      ? (value) => firstValueFrom(client.send(pattern, value).pipe(timeout(deadline)))
      : (value) => firstValueFrom(client.send(pattern, value));
  return { small: caller('small'), page: caller('page') };
}
