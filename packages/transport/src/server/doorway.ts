import type { Socket } from 'node:net';
import { afterReads } from '#core';
import type { MemoryBudget } from '../memory/budget';

/** While connections keep coming, one is still let in this often. */
const LONGEST_GAP = 50;

/**
 * Node accepts one connection in each turn of the event loop, so a new caller would wait until all before it were read.
 * While memory is scarce, new connections are therefore first accepted, and then read one in a turn, the newest first.
 */
export class Doorway {
  private readonly waiting: Socket[] = [];
  private hasArrival = false;
  private lastEntry = 0;

  constructor(
    private readonly budget: MemoryBudget,
    private readonly open: (socket: Socket) => void,
  ) {}

  enter(socket: Socket): void {
    const { budget, waiting } = this;
    if (waiting.length === 0 && budget.used <= budget.limit / 2) return this.open(socket);
    this.hasArrival = true;
    if (waiting.push(socket.on('error', () => undefined)) === 1) afterReads(this.takeTurn);
  }

  private readonly takeTurn = (): void => {
    const now = performance.now();
    const socket = !this.hasArrival || now - this.lastEntry > LONGEST_GAP ? this.waiting.pop() : undefined;
    this.hasArrival = false;
    if (this.waiting.length > 0) afterReads(this.takeTurn);
    if (!socket || socket.destroyed) return;
    this.lastEntry = now;
    this.open(socket);
  };
}
