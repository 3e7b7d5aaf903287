import { describeContract, formatServiceKey } from '#core';
import { addressOf, type Runtime } from '#extensions';
import { VERSION } from '../identity';
import type { LoopDelay } from '../loop-delay';
import { json, type Command } from '../qos/command';
import type { Traffic } from '../qos/traffic';
import { loadOf } from '../server-load';
import type { Activity } from './activity';

/** The page, and as `/status/json` or a line of text, the figures that it shows. */
export function statusCommand(runtime: Runtime, activity: Activity, traffic: Traffic, loopDelay: LoopDelay): Command {
  const started = performance.now();
  const describe = (): object => {
    const trendOf = activity.trends();
    const load = loadOf(runtime);
    return {
      application: runtime.config.application.name,
      version: VERSION,
      pid: process.pid,
      uptime: Math.round((performance.now() - started) / 1000),
      state: runtime.state,
      ready: traffic.ready,
      loopDelays: loopDelay.peaks,
      load: load && { waiting: load.waiting, refused: load.refused, points: activity.load.points },
      services: runtime.services.map((service) => ({
        name: formatServiceKey(service),
        methods: [...describeContract(service.config.contract!).overloads.keys()],
        addresses: service.records.map((record) => `${record.protocol}://${addressOf(record)}`),
        online: service.online,
        ...trendOf('provider', service),
      })),
      references: runtime.references.map((reference) => ({
        name: formatServiceKey(reference),
        ...trendOf('consumer', reference),
        providers: reference.providers.map(({ address, protocol, available, problem }) => ({
          address,
          protocol,
          available,
          problem,
          ...trendOf('consumer', reference, address),
        })),
      })),
    };
  };
  return {
    name: 'status',
    summary: 'Show services, references and their recent calls',
    level: 'PROTECTED',
    run([format], overHttp) {
      if (format === 'json' || !overHttp) return json(describe());
      return { text: (require('./page') as typeof import('./page')).PAGE, type: 'text/html; charset=utf-8' };
    },
  };
}
