import { compareThroughput, withPairs } from '../lib/pairs.mjs';
import { listFigures } from '../lib/rounds.mjs';

/** The hastening of minor collections depends on V8, so it must pay its way on each supported Node. */
export default function collections({ quick }) {
  return withPairs({ with: 'beanwire', without: 'beanwire-plain-collections' }, async (pairs) => {
    const figures = await compareThroughput(pairs, 'binary', 4, { quick });
    return [
      {
        name: '1 MiB binary, 4 in flight, with minor collections hastened: × without',
        value: figures.with / figures.without,
        target: 1.15,
        detail: listFigures(figures, 'calls/s'),
      },
    ];
  });
}
