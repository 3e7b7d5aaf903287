import { consumerOptions, type ReferenceConfig } from '../../config/src';
import {
  formatServiceKey,
  keyMismatch,
  RpcError,
  type ContractDescriptor,
  type Invocation,
  type Invoker,
  type MethodDescriptor,
} from '../../core/src';
import {
  addressOf,
  type Endpoint,
  type EndpointOptions,
  type ProviderStatus,
  type Runtime,
  type ServiceRecord,
} from '../../extensions/src';

export interface ClusterOptions {
  readonly reference: ReferenceConfig;
  readonly contract: ContractDescriptor;
  /** This consumer, as registries and rules see it. */
  readonly consumer: ServiceRecord;
  readonly runtime: Runtime;
  /** The endpoints that it gives run the consumer's filters. */
  readonly connect: (options: EndpointOptions) => Endpoint;
}

interface Member {
  readonly record: ServiceRecord;
  readonly endpoint: Endpoint;
  readonly invokers: Map<MethodDescriptor, { invoke: Invoker; retries: number | undefined }>;
}

const SAFE_RETRIES = 2;

/** The providers of one reference, as one invoker for each method. */
export class Cluster {
  private readonly listed = new Map<string, readonly ServiceRecord[]>();
  private members = new Map<string, Member>();
  private available: readonly Member[] = [];

  constructor(private readonly options: ClusterOptions) {}

  get providers(): ProviderStatus[] {
    return [...this.members.values()].map(({ record, endpoint: { available, problem } }) => ({
      address: addressOf(record),
      protocol: record.protocol,
      available,
      problem,
    }));
  }

  get usable(): boolean {
    return this.available.length > 0;
  }

  /** Replaces what one source, such as a registry, lists. */
  setProviders(source: string, records: readonly ServiceRecord[]): void {
    const { reference, contract, connect } = this.options;
    this.listed.set(source, records);
    const before = this.members;
    this.members = new Map();
    for (const record of [...this.listed.values()].flat()) {
      const identity = JSON.stringify(record);
      if (this.exclusion(record) || this.members.has(identity)) continue;
      const options = consumerOptions(reference, {
        provider: { parameters: record.parameters, address: addressOf(record) },
      });
      const onChange = (): void => this.refresh();
      this.members.set(
        identity,
        before.get(identity) ?? {
          record,
          endpoint: connect({ provider: record, contract, options, onChange }),
          invokers: new Map(),
        },
      );
    }
    for (const [identity, { endpoint }] of before) if (!this.members.has(identity)) endpoint.release();
    this.refresh();
  }

  /** Resolves once every provider has been tried. */
  async settled(): Promise<void> {
    await Promise.all([...this.members.values()].map(({ endpoint }) => endpoint.settled()));
  }

  describeNoProvider(): string {
    const seen = [...this.listed.values()].flat().map((record) => {
      const problem = this.exclusion(record) ?? this.members.get(JSON.stringify(record))?.endpoint.problem;
      return `${addressOf(record)}, but ${problem}`;
    });
    const sources = [...this.listed.keys()].join(', ');
    return `no provider of ${formatServiceKey(this.options.reference)} is available from ${sources}. ${seen.length > 0 ? `Seen: ${seen.join('; ')}.` : 'None is listed.'}`;
  }

  invoker(method: MethodDescriptor): Invoker {
    const attempt = (call: Invocation, tried: readonly Member[]): Promise<unknown> => {
      const member = this.choose(tried);
      if (!member) {
        return Promise.reject(
          new RpcError('NO_PROVIDER', this.describeNoProvider(), {
            service: method.service,
            method: method.name,
            outcome: 'not-run',
          }),
        );
      }
      const { invoke, retries } = this.invokerOf(member, method);
      return invoke(call).catch((error: unknown) => {
        const isSafe =
          error instanceof RpcError &&
          (error.outcome === 'not-run' ||
            (error.outcome === 'unknown' && (method.idempotent || retries !== undefined)));
        const isTransient = isSafe && ['TIMEOUT', 'UNAVAILABLE', 'NOT_FOUND', 'OVERLOADED'].includes(error.code);
        if (!isTransient || tried.length >= (retries ?? SAFE_RETRIES) || this.members.size === 0) throw error;
        return attempt(call, [...tried, member]);
      });
    };
    return (call) => attempt(call, []);
  }

  close(): void {
    for (const { endpoint } of this.members.values()) endpoint.release();
    this.members.clear();
    this.refresh();
  }

  private choose(tried: readonly Member[]): Member | undefined {
    const pool = this.available.length > 0 ? this.available : [...this.members.values()];
    const fresh = tried.length === 0 ? pool : pool.filter((member) => !tried.includes(member));
    const candidates = fresh.length > 0 ? fresh : pool;
    return candidates[Math.floor(Math.random() * candidates.length)];
  }

  private invokerOf(
    { record, endpoint, invokers }: Member,
    method: MethodDescriptor,
  ): { invoke: Invoker; retries: number | undefined } {
    let found = invokers.get(method);
    if (!found) {
      const options = consumerOptions(this.options.reference, {
        method: method.name,
        provider: { parameters: record.parameters, address: addressOf(record) },
      });
      found = { invoke: endpoint.invoker(method, options), retries: options.retries };
      invokers.set(method, found);
    }
    return found;
  }

  private exclusion(record: ServiceRecord): string | undefined {
    const { reference, runtime } = this.options;
    const wanted = reference.options.protocol;
    if (!runtime.extensions.all('protocols').has(record.protocol))
      return `its protocol ${record.protocol} is not installed`;
    if (wanted && !wanted.split(',').includes(record.protocol))
      return `its protocol is ${record.protocol}, not ${wanted}`;
    return keyMismatch(reference, record);
  }

  private refresh(): void {
    this.available = [...this.members.values()].filter(({ endpoint }) => endpoint.available);
  }
}
