import { contract, method } from 'beanwire';
import { z } from 'zod';

export abstract class Greeter extends contract('org.example.Greeter', {
  sayHello: method([z.string()], z.string(), { idempotent: true }),
}) {}
