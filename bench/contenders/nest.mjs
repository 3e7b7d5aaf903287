import 'reflect-metadata';
import { Controller, Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { ClientProxyFactory, MessagePattern, Transport } from '@nestjs/microservices';
import { firstValueFrom } from 'rxjs';

export async function serve() {
  class EchoController {
    async small(value) {
      return value;
    }
    async page(value) {
      return value;
    }
  }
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

export async function connect(port) {
  const client = ClientProxyFactory.create({ transport: Transport.TCP, options: { host: '127.0.0.1', port } });
  await client.connect();
  const caller = (pattern) => (value) => firstValueFrom(client.send(pattern, value));
  return { small: caller('small'), page: caller('page') };
}
