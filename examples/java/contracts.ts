import { contract, java, method } from 'beanwire';
import { z } from 'zod';

const Item = java.object('org.example.shop.Item', { id: java.long(), name: z.string(), price: java.bigDecimal() });

export abstract class Catalog extends contract('org.example.shop.Catalog', {
  find: method([java.long()], Item),
}) {}

export abstract class Pricing extends contract('org.example.shop.Pricing', {
  priceOf: method([z.string()], java.bigDecimal()),
}) {}
