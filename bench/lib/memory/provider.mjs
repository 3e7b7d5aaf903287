import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { startWorker } from '../worker.mjs';

const HEAP_MIB = 256;
/** Buffers lie outside the heap, so the whole process has a limit too, as it would in a container. */
const RESIDENT_MIB = 768;
const LONGEST_RUN = 90_000;

export const SINK = new URL('sink.mjs', import.meta.url);

/** Runs `work` with a provider that has little memory. Returns its `peak` in MiB, and how it ended if it did. */
export async function withSmallProvider(protocol, work) {
  const provider = startWorker(SINK, [`--max-old-space-size=${HEAP_MIB}`], 'pipe');
  let [peak, output, end] = [0, '', undefined];
  provider.stderr.on('data', (text) => (output += text));
  const stop = (reason) => {
    end ??= reason;
    return provider.stop();
  };
  const ended = provider.exit.then(([code, signal]) => {
    end ??= /out of memory/.test(output) ? 'ran out of heap' : `ended (${code ?? signal}) ${output.slice(0, 300)}`;
  });
  const watch = () => {
    peak = Math.max(peak, peakMebibytes(provider.pid));
    if (peak > RESIDENT_MIB) void stop(`was ended for passing ${RESIDENT_MIB} MiB`);
  };
  const watcher = setInterval(watch, 20);
  const timer = setTimeout(() => stop(`was ended after ${LONGEST_RUN / 1000} s`), LONGEST_RUN);
  try {
    const port = await provider.call('serve', protocol);
    // A death shows first as a broken call or connection.
    await work(provider, port).catch(async (error) => {
      await Promise.race([ended, sleep(500)]);
      if (!end) throw error;
    });
    watch();
    return { peak, end };
  } finally {
    clearInterval(watcher);
    clearTimeout(timer);
    await provider.stop();
  }
}

/** The kernel is asked, since a provider in trouble doesn't answer. Zero once the process has gone. */
function peakMebibytes(pid) {
  try {
    return Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1] ?? 0) / 1024;
  } catch {
    return 0;
  }
}
