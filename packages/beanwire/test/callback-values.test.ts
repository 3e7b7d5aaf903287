import { callback, contract, method } from 'beanwire';
import { z } from 'zod';
import { pair } from './routes';

test.each(['dubbo', 'in-process'])("over %s, a callback's transforms run once in each direction", async (route) => {
  const Euros = z.int().transform((cents) => cents / 100);
  const Bidder = contract('test.Bidder', { bid: method([Euros], Euros) });
  const Auction = contract('test.Auction', { join: method([callback(Bidder)], z.number()) });
  const { api } = await pair(route, Auction, { join: (bidder: any) => bidder.bid(1250) });
  const asked: number[] = [];
  expect(await api.join({ bid: async (price: number) => (asked.push(price), 1350) })).toBe(13.5);
  expect(asked).toEqual([12.5]);
});
