import { z } from 'zod';
import { contract, method, type Contract } from '#core';
import { java } from '#serialization';

export const MONITOR_SERVICE = 'org.apache.dubbo.monitor.MonitorService';
export const LEGACY_MONITOR_SERVICE = 'com.alibaba.dubbo.monitor.MonitorService';

/** A `count://` URL, which is how Dubbo carries one method's statistics. */
export interface CountUrl {
  readonly protocol: 'count';
  readonly host: string;
  readonly port: number;
  readonly path: string;
  readonly parameters: Readonly<Record<string, string>>;
}

export interface MonitorService {
  collect(statistics: object): Promise<void>;
}

export function monitorContract(name: string): Contract<MonitorService> {
  const address = { protocol: z.string(), host: z.string(), port: java.int(), path: z.string() };
  const parameters = java.record(z.string());
  const url =
    name === LEGACY_MONITOR_SERVICE
      ? java.object('com.alibaba.dubbo.common.URL', { ...address, parameters })
      : java.object('org.apache.dubbo.common.URL', {
          ...address,
          parameters,
          urlAddress: java.object('org.apache.dubbo.common.url.component.PathURLAddress', address),
          urlParam: java.object('org.apache.dubbo.common.url.component.URLPlainParam', {
            EXTRA_PARAMS: parameters,
            METHOD_PARAMETERS: parameters,
            KEY: java.object('java.util.BitSet', { words: java.array(java.long()) }),
            VALUE: java.array(java.int()),
          }),
        });
  return contract(name, { collect: method([url], z.void()) }) as Contract<MonitorService>;
}

/** Dubbo 2 and 3 keep a URL in different fields of one class. Each reads its own, and skips the others. */
export function toJavaUrl(url: CountUrl): object {
  const { parameters, ...urlAddress } = url;
  return {
    ...url,
    urlAddress,
    urlParam: { EXTRA_PARAMS: { ...parameters }, METHOD_PARAMETERS: {}, KEY: { words: [] }, VALUE: [] },
  };
}
