import { suggest } from '#core';
import type { TypeName } from '../type-name';
import { Flag, hasFlag, type ClassFile } from './class-file';
import type { ClassPath, ListedClass } from './class-path';
import type { Hierarchy } from './hierarchy';

/** Their interfaces are none of an application's services. */
const FRAMEWORKS =
  /^(java|javax|jakarta|lombok|org\.springframework|(org\.apache|com\.alibaba)\.dubbo)\.(?!demo|samples)/;
const SERVICE = /\.dubbo\.config\.annotation\.(Dubbo)?Service$/;
const REFERENCE = /\.dubbo\.config\.annotation\.(Dubbo)?Reference$/;

const isInterface = (each: { flags: number }): boolean =>
  hasFlag(each, Flag.Interface) && !hasFlag(each, Flag.Annotation);

/** As `Class.getCanonicalName()` gives it. */
export function canonicalNameOf({ name, isNested }: ClassFile): string {
  return isNested ? name.replace(/(?<=[^.$])\$(?=[^.$])/g, '.') : name;
}

/** `name` may spell a nested interface with a dot. */
export function findInterface(classes: ClassPath, name: string): ClassFile | undefined {
  for (let binary = name; ; binary = binary.replace(/\.(?=[^.]*$)/, '$')) {
    const file = classes.find(binary);
    if (file) return isInterface(file) ? file : undefined;
    if (!binary.includes('.')) return undefined;
  }
}

export function requireInterface(classes: ClassPath, name: string): ClassFile {
  const file = findInterface(classes, name);
  if (file) return file;
  const known = classes.listed.filter(isInterface).map((each) => each.name);
  const inFull = known.find((each) => each.endsWith(`.${name}`));
  throw new Error(`The jars have no interface ${name}. ${inFull ? `Did you mean "${inFull}"?` : suggest(name, known)}`);
}

/** The interfaces to import when none is named. */
export function findServices(hierarchy: Hierarchy): ClassFile[] {
  const { classes } = hierarchy;
  const listed = classes.listed.filter(({ name }) => !FRAMEWORKS.test(name));
  const own = listed.filter(({ entry }) => !entry.isLibrary);
  const isApplication = own.length < listed.length;
  const annotated = isApplication ? annotatedInterfacesOf(own, classes) : [];
  if (annotated.length > 0) return annotated;
  // An application has its API among its libraries, under the same organisation's name.
  const organisationOf = ({ name }: ListedClass): string => name.split('.', 2).join('.');
  const organisations = new Set(own.map(organisationOf));
  const related = servicesAmong(
    listed.filter((each) => organisations.has(organisationOf(each))),
    hierarchy,
  );
  return related.length > 0 ? related : servicesAmong(listed, hierarchy);
}

/** Those that the application's classes provide with `@DubboService`, or call with `@DubboReference`. */
function annotatedInterfacesOf(own: readonly ListedClass[], classes: ClassPath): ClassFile[] {
  const names = own.flatMap(({ name }) => {
    const { annotations, supertypeNames, fields } = classes.find(name)!;
    const references = fields.filter(({ type }) =>
      type.annotations?.some(({ className }) => REFERENCE.test(className)),
    );
    const isService = annotations.some(({ className }) => SERVICE.test(className));
    return [...(isService ? supertypeNames : []), ...references.map(({ type }) => type.name)];
  });
  return [...new Set(names)]
    .filter((name) => !FRAMEWORKS.test(name))
    .flatMap((name) => findInterface(classes, name) ?? []);
}

/** A generic interface is a base of others, and one that methods pass around is data or a callback. */
function servicesAmong(listed: readonly ListedClass[], hierarchy: Hierarchy): ClassFile[] {
  const { classes } = hierarchy;
  const candidates = listed
    .filter((each) => isInterface(each) && hasFlag(each, Flag.Public))
    .map(({ name }) => classes.find(name)!)
    .filter((file) => file.variables.length === 0);
  const passed = new Set<string>();
  const add = ({ name, args }: TypeName): void => {
    passed.add(name);
    args.forEach(add);
  };
  const withMethods = candidates.filter((file) => {
    const methods = hierarchy.methodsOf(file);
    for (const { params, result } of methods) [...params, result].filter(({ name }) => name !== file.name).forEach(add);
    const inheritsUnknown = hierarchy.ancestorsOf(file).some((each) => !each.file && !FRAMEWORKS.test(each.type.name));
    return methods.length > 0 || inheritsUnknown;
  });
  for (const name of passed) {
    const file = classes.find(name);
    if (!file) continue;
    if (!isInterface(file)) file.supertypes.forEach(add);
    for (const field of file.fields) if (!hasFlag(field, Flag.Static | Flag.Transient)) add(field.type);
  }
  return withMethods.filter(({ name }) => !passed.has(name));
}
