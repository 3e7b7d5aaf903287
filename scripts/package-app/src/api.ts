import { contract, java, method } from 'beanwire';
import { z } from 'zod';

export abstract class Greeter extends contract('org.example.Greeter', {
  sayHello: method([z.string()], z.string(), { idempotent: true }),
  // Our schemas and the project's mix only if both come from one zod.
  weigh: method(
    [
      java
        .object('org.example.Parcel', { label: z.instanceof(Uint8Array).refine(Boolean) })
        .extend({ cents: java.int() }),
    ],
    z.object({ price: java.int().transform((cents) => cents / 100), size: z.int() }),
  ),
}) {}
