import { setTimeout as sleep } from 'node:timers/promises';
import { choose, UsageError } from '../lib/choice.mjs';
import { FORMATS, itemOf } from '../lib/memory/messages.mjs';
import { encodeRequest, openPeer, recordPackedRequest } from '../lib/memory/peers.mjs';
import { SINK, withSmallProvider } from '../lib/memory/provider.mjs';
import { formatNumber } from '../lib/rounds.mjs';
import { startWorker } from '../lib/worker.mjs';

const MIB = 1024 * 1024;
/** The default payload limit, less room for the head of a request. */
const LARGEST_LIST = 8 * MIB - 256;
const PEERS = 1000;
const READS_PER_PEER = 8;

/** Stalled peers use the first. */
const FORMATS_OF = { dubbo: ['msgpack', 'packed', 'hessian'], tri: ['msgpack', 'hessian', 'json'], rest: ['json'] };

/** The provider has a method for each schema. */
const SCHEMAS = {
  loose: { title: 'a loose schema', kinds: ['objects', 'maps', 'lists', 'numbers'] },
  strict: { title: 'a strict schema', kinds: ['objects'] },
  failing: { title: 'a strict schema that every item fails', kinds: ['strings'] },
};

const STALLS = { 'half-sent': 'half-sent requests', unread: 'unread replies' };

export default async function* memory({ quick, only }) {
  if (process.platform !== 'linux') throw new UsageError('The suite "memory" needs Linux.');
  const all = Object.entries(FORMATS_OF).flatMap(([protocol, formats]) => [
    ...formats.flatMap((format) =>
      Object.entries(SCHEMAS).map(([method, { title }]) => ({
        title: `${protocol}, the worst ${format} message through ${title}`,
        words: [protocol, 'message', format, method],
        run: sendWorstMessages,
        ...{ protocol, format, method },
      })),
    ),
    ...Object.entries(STALLS).map(([stall, title]) => ({
      title: `${protocol}, ${formatNumber(PEERS)} peers with ${title}`,
      words: [protocol, 'stalled', stall],
      run: stallPeers,
      ...{ protocol, format: formats[0], stall },
    })),
  ]);
  const chosen = choose(all, only);
  const consumer = startWorker(SINK);
  try {
    for (const scenario of chosen) yield measure(scenario, consumer, quick);
  } finally {
    await consumer.stop();
  }
}

async function measure(scenario, consumer, quick) {
  const notes = [];
  let isAnswered = true;
  const { peak, end } = await withSmallProvider(scenario.protocol, async (provider, port) => {
    const ask = async () =>
      (isAnswered &&= await consumer.call('isAnswered', `${scenario.protocol}://127.0.0.1:${port}`));
    if (!(await ask())) throw new Error('The provider did not answer before the pressure began.');
    await scenario.run({ ...scenario, provider, port, consumer, quick, notes, ask });
  });
  const verdict = end ?? (isAnswered ? 'lives' : 'lives, but did not answer');
  return {
    name: `${scenario.title}: the provider lives and answers`,
    value: Number(!end && isAnswered),
    target: 1,
    detail: [`it ${verdict}, with a peak of ${Math.round(peak)} MiB`, ...notes].join('; '),
  };
}

/** Sends a list on a new connection. Returns whether the method got it. */
async function deliver({ protocol, format, provider, port }, method, item, count, recorded) {
  const list = FORMATS[format].list(item.repeat(count), count);
  const request = encodeRequest(protocol, format, method, list, { recorded });
  const peer = openPeer(protocol, port);
  try {
    await peer.call(request);
  } finally {
    peer.close();
  }
  return (await provider.call('taken')) === count;
}

/** A provider would refuse a malformed request at no cost, and so pass for the wrong reason. */
async function checkForm(site, method, item, recorded) {
  if (await deliver(site, method, item, 3, recorded)) return;
  throw new Error(
    `The provider did not take a short ${site.format} list for "${method}". Mend lib/memory/messages.mjs.`,
  );
}

/** The worst message may be the last one under some limit, so the lists double, and then close in on where refusals begin. */
async function sendWorstMessages(site) {
  const { format, method, port, consumer, quick, notes, ask } = site;
  const record = (name) =>
    format === 'packed' &&
    recordPackedRequest(port, (relay) => consumer.call('agreeOnPacking', `dubbo://127.0.0.1:${relay}`, name));
  const recorded = await record(method);
  for (const kind of SCHEMAS[method].kinds.filter((each) => each in FORMATS[format].items)) {
    const item = itemOf(format, method, kind);
    if (method !== 'failing') await checkForm(site, method, item, recorded);
    else if (format === 'packed') await checkForm(site, 'strict', item, await record('strict'));
    else await checkForm(site, 'loose', item);

    const note = notes.length;
    const most = Math.floor(LARGEST_LIST / item.size);
    let [taken, refused] = [0, Infinity];
    const attempt = async (count) => {
      notes[note] = `${kind}: at a list of ${formatNumber(count)}`;
      if (await deliver(site, method, item, count, recorded)) taken = Math.max(taken, count);
      else refused = Math.min(refused, count);
    };
    for (let halvings = 6; halvings >= 0; halvings--) await attempt(most >> halvings);
    for (let step = 0; step < (quick ? 1 : 4) && taken > 0 && refused < Infinity; step++)
      await attempt((taken + refused) >> 1);
    notes[note] = `${kind}: sent up to ${formatNumber(most)}, took up to ${formatNumber(taken)}`;
    await ask();
  }
}

async function stallPeers(site) {
  const { protocol, format, stall, provider, port, quick, notes, ask } = site;
  const item = itemOf(format, 'loose', 'numbers');
  await checkForm(site, 'loose', item);
  const encode = (method, count, id) =>
    encodeRequest(protocol, format, method, FORMATS[format].list(item.repeat(count), count), { id });
  const large = encode('loose', (2 * MIB) / item.size);
  const reads = Array.from({ length: READS_PER_PEER }, (_, id) => encode('read', 1, id));
  const peers = [];
  try {
    // They come in groups that fit the provider's listen queue.
    while (peers.length < PEERS) {
      const group = Array.from({ length: 100 }, () => openPeer(protocol, port));
      peers.push(...group);
      await Promise.all(group.map((peer) => peer.opened));
      for (const peer of group.filter((each) => each.isOpen())) {
        if (stall === 'half-sent') peer.sendHalf(large);
        else reads.forEach(peer.send);
      }
      notes[0] = `${formatNumber(peers.length)} peers came`;
      // The next group waits until the provider's event loop has turned.
      await provider.call('readsStarted');
    }
    await sleep(quick ? 2000 : 5000);
    // The peers are still there while another caller asks.
    await ask();
    const started = await provider.call('readsStarted');
    if (stall === 'half-sent') return;
    if (started === 0) throw new Error('No call to "read" ran. Mend lib/memory/messages.mjs.');
    notes.push(`${formatNumber(started)} of their ${formatNumber(PEERS * READS_PER_PEER)} calls ran`);
  } finally {
    for (const peer of peers) peer.close();
  }
}
