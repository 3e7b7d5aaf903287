/** What tells one service from another. An empty group or version means none. */
export interface ServiceKey {
  readonly interface: string;
  readonly group: string;
  readonly version: string;
}

/** Writes the key as Dubbo does: `group/interface:version`. */
export function formatServiceKey(key: ServiceKey): string {
  const version = key.version && key.version !== '0.0.0' ? `:${key.version}` : '';
  return `${key.group ? `${key.group}/` : ''}${key.interface}${version}`;
}

/** Why `offered` does not serve `wanted`, or undefined if it does. `*` takes any group or version; `a,b` either group. */
export function keyMismatch(wanted: ServiceKey, offered: ServiceKey): string | undefined {
  const show = (value: string): string => (value ? `"${value}"` : 'none');
  const version = (key: ServiceKey): string => (key.version === '0.0.0' ? '' : key.version);
  if (wanted.interface !== offered.interface) return `its interface is ${show(offered.interface)}`;
  const reasons: string[] = [];
  if (wanted.group !== '*' && !wanted.group.split(',').some((group) => group.trim() === offered.group)) {
    reasons.push(`its group is ${show(offered.group)}, not ${show(wanted.group)}`);
  }
  if (wanted.version !== '*' && version(wanted) !== version(offered)) {
    reasons.push(`its version is ${show(offered.version)}, not ${show(wanted.version)}`);
  }
  return reasons.length > 0 ? reasons.join(' and ') : undefined;
}

/** Gives the same text for all records of one provider. Dubbo writes "no version" as 0.0.0 too. */
export function providerIdentity(
  provider: ServiceKey & Readonly<{ protocol: string; host: string; port: number; path: string }>,
): string {
  const { protocol, host, port, path, group, version } = provider;
  return `${protocol} ${host} ${port} ${path} ${group} ${version === '0.0.0' ? '' : version}`;
}
