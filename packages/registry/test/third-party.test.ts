import type { Extensions, Registry, ServiceRecord } from 'beanwire';
import { EventEmitter } from 'node:events';
import { registrySuite } from '../../../test-support/registry-suite';

/** Stands for someone else's registry server. It emits `change`, and `reset` when it has lost its entries. */
class Board extends EventEmitter {
  readonly entries = new Set<{ group?: string; record: ServiceRecord }>();
}

/** Written as a user would, with nothing but the public interface. */
function boardExtension(board: Board): Extensions {
  const open = (group?: string): Registry => {
    const closers = new Set<() => void>();
    const listen = (event: string, handler: () => void, onClose?: () => void) => {
      const stop = () => void board.off(event, handler);
      board.on(event, handler);
      closers.add(onClose ?? stop).add(stop);
      handler();
      return stop;
    };
    return {
      async register(record) {
        const entry = { group, record };
        const remove = () => void (board.entries.delete(entry) && board.emit('change'));
        const add = () => void (board.entries.add(entry) && board.emit('change'));
        const stop = listen('reset', add, record.parameters.dynamic === 'false' ? undefined : remove);
        return async () => {
          stop();
          remove();
        };
      },
      async subscribe(consumer, listener) {
        let last: string | undefined;
        const stop = listen('change', () => {
          const providers = [...board.entries]
            .filter((entry) => entry.group === group)
            .map(({ record }) => record)
            .filter((record) => record.interface === consumer.interface && record.protocol !== 'consumer');
          if (JSON.stringify(providers) !== last) listener(providers);
          last = JSON.stringify(providers);
        });
        return async () => stop();
      },
      close: async () => closers.forEach((close) => close()),
    };
  };
  return { registries: { board: ({ options }) => open(options.group) } };
}

registrySuite(
  'third-party',
  async () => {
    const board = new Board();
    const loseData = async () => {
      board.entries.clear();
      board.emit('reset');
    };
    return { registry: { address: 'board://127.0.0.1:1' }, extensions: boardExtension(board), loseData };
  },
  { tools: false },
);
