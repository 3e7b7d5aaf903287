import type { MethodDescriptor, Schema } from '#core';
import { descriptorOf, runtimeNameOf } from './names';
import { parsedFormOf } from './parsed-form';
import { typeOf, valueTypeName } from './type-of';

export interface JavaSignature {
  /** The parameters' JVM descriptors, such as `Ljava/lang/String;I`. */
  readonly descriptor: string;
  /** The parameters' types, as `Class.getName()` gives them. */
  readonly typeNames: readonly string[];
}

const signatures = new WeakMap<MethodDescriptor, JavaSignature>();

export function javaSignature(method: MethodDescriptor): JavaSignature {
  let signature = signatures.get(method);
  if (!signature) signatures.set(method, (signature = signatureOf(method.params.map(valueTypeName))));
  return signature;
}

/** The other signatures by which Java may call the method. */
export function javaBridges({ bridges }: MethodDescriptor): JavaSignature[] {
  return bridges.map((types) => signatureOf(types.map(runtimeNameOf)));
}

function signatureOf(typeNames: readonly string[]): JavaSignature {
  return { descriptor: typeNames.map(descriptorOf).join(''), typeNames };
}

/** The schema's Java type, as `Class.getName()` gives it: of what it takes, or of what it parses that to. */
export function javaTypeName(schema: Schema, side: 'input' | 'output' = 'input'): string {
  return typeOf(side === 'input' ? schema : parsedFormOf(schema)).name;
}
