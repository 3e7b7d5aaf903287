import type { Contract } from '#core';
import type { ElementKind } from './model';

/** Where a value or a definition came from. */
export interface Origin {
  readonly source:
    'argument' | 'environment' | 'config-center' | 'code' | 'xml' | 'properties' | 'provider' | 'default';
  /** How messages name it: `@Service on GreeterImpl`, `environment variable DUBBO_PROTOCOL_PORT`, `<dubbo:service>`. */
  readonly description: string;
  readonly file?: string;
  readonly line?: number;
}

export interface Property {
  readonly key: string;
  readonly value: string;
  readonly origin: Origin;
  /** It comes from one of Spring Boot's files, whose keys and flags have several spellings. */
  readonly relaxed?: boolean;
  /** Its file was found, not named, so a mistake in it must not stop a start. */
  readonly lenient?: boolean;
}

export interface PropertyLookup {
  get(key: string): Property | undefined;
}

/** One element as a front end read it: unchecked, with its placeholders still in it. */
export interface Declaration {
  readonly kind: ElementKind;
  /** The values by attribute name, in camel or kebab case. Child elements and `parameters` are nested objects. */
  readonly values: Readonly<Record<string, unknown>>;
  readonly origin: Origin;
  /** A service's or reference's methods; a method's arguments. */
  readonly children?: readonly Declaration[];
  /** A service's or reference's contract, if the front end has it. Otherwise `values.interface` names it. */
  readonly contract?: Contract;
}

export function describeOrigin({ description, file, line }: Origin): string {
  if (file === undefined) return description;
  return `${description} at ${file}${line === undefined ? '' : `:${line}`}`;
}
