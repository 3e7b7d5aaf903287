import { fileNameOf, writeEnum, writeFile, writePojo, type ContractSource, type Field } from './code';
import { ContractWriter, type Overload } from './contract-writer';
import type { Definition, MethodDefinition } from './definition';
import { ANY, orNull, type Mapped } from './mapped';
import { TypeMapper, type DeclaredClass } from './type-mapper';

const FUTURE = /^java\.util\.concurrent\.CompletableFuture(?:<(.*)>)?$/;
/** A type variable keeps its name only as a type argument. Elsewhere a definition cannot tell it from Object. */
const MAYBE_ERASED = /^java\.lang\.Object(\[\])*$/;
const ERASED_NOTE =
  '// Note: java.any() stands for Object, or for a type variable that Java erased. Narrow it if you can.';

/** The file for a service definition, with all of its types. */
export function writeContract(definition: Definition): ContractSource {
  const fileName = fileNameOf(definition.name);
  const types = new TypeMapper(definition);
  const wireName = types.wireNameOf(definition.name);
  const identifier = types.identifiers.claim(wireName);
  const writer = new ContractWriter(types.identifiers, (text) => types.note(text));
  for (const method of definition.methods) {
    const signature = `${method.name}(${method.parameterTypes.join(', ')})`;
    writer.add(method.name, signature, () => mapMethod(definition, types, method, signature));
  }
  const contract = writer.write({ identifier }, wireName);
  const [enums, pojos]: string[][] = [[], []];
  // The enums come first, and the POJOs in no useful order.
  const isLate = ({ uses = [] }: Mapped): boolean => uses.length > 0;
  // A POJO's fields add to the map while it is walked.
  for (const each of types.declared.values()) {
    const schemaType = `z.ZodType<${each.identifier}, ${each.identifier}>`;
    if (each.constants.length > 0) enums.push(writeEnum(each, each.constants));
    else pojos.push(writePojo(each, mapFields(types, each), schemaType, isLate));
  }
  return writeFile(fileName, [...enums, ...pojos, contract].join('\n\n'), [...types.notes]);
}

function mapMethod(
  definition: Definition,
  types: TypeMapper,
  { name, parameterTypes, returnType }: MethodDefinition,
  signature: string,
): Overload | string {
  const isCallback = (_type: string, index: number): boolean =>
    Object.hasOwn(definition.parameters, `${name}.${index}.callback`);
  if (parameterTypes.some(isCallback))
    return "it takes a callback, whose methods Dubbo doesn't publish. Declare it with callback()";
  if (parameterTypes.some((type) => type.startsWith('org.apache.dubbo.common.stream.StreamObserver')))
    return "it streams, and Dubbo doesn't publish of what. Declare it with stream()";
  const params = parameterTypes.map((type) => types.map(type));
  const result = mapResult(types, returnType, signature);
  if (result === undefined || !params.every((param) => param !== undefined)) return 'it has a malformed type';
  const mayBeErased = [...parameterTypes, returnType].some((type) => MAYBE_ERASED.test(type));
  return { params, result, remark: mayBeErased ? ERASED_NOTE : undefined };
}

function mapResult(types: TypeMapper, returnType: string, signature: string): string | undefined {
  const future = FUTURE.exec(returnType);
  const type = future ? future[1] : returnType;
  if (type === undefined) {
    types.note(`${signature} returns a CompletableFuture, and Dubbo doesn't publish of what, so it is unknown.`);
    return ANY.schema;
  }
  if (type === 'void' || type === 'java.lang.Void') return 'z.void()';
  const mapped = types.map(type);
  return mapped && orNull(mapped).schema;
}

function mapFields(types: TypeMapper, { className, fields }: DeclaredClass): Field[] {
  return fields.map(([name, text]) => {
    const mapped = types.map(text);
    if (!mapped) types.note(`${className}.${name} has a malformed type, so its values are unknown.`);
    return { name, mapped: mapped ?? ANY, remark: MAYBE_ERASED.test(text) ? ERASED_NOTE : undefined };
  });
}
