import { contract, method, stream } from 'beanwire';
import { z } from 'zod';

export const Reading = z.object({ sensor: z.string(), celsius: z.number(), at: z.date() });
export type Reading = z.infer<typeof Reading>;

export abstract class Weather extends contract('org.example.Weather', {
  latest: method([z.string()], Reading, { idempotent: true, http: { verb: 'GET', path: '/sensors/{id}' } }),
  watch: method([z.string()], stream(Reading)),
  average: method([stream(z.number())], z.number()),
}) {}
