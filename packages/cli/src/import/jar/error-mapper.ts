import type { Field } from '../code';
import { isJdkClass } from '../jdk-types';
import { problemOfFields } from '../mapped';
import { isClassName } from '../type-name';
import type { Catalog, Item } from './catalog';
import type { ClassFile } from './class-file';
import { missing, type ClassMapper } from './class-mapper';
import { errorTableWriter, errorWriter } from './declarations';
import { isConcrete, type Hierarchy } from './hierarchy';
import type { Javadoc } from './javadoc';

/** To declare one of these is to say that anything may be thrown. */
const GENERAL = /^(java\.lang\.(Throwable|Exception|RuntimeException|Error|Object)|.*\.dubbo\.rpc\.RpcException)$/;
/** Every Error has these, with a type of its own. A Java field of such a name shares its value. */
const SHARED_FIELDS = new Set(['message', 'name']);

/** Declares the exceptions of `throws` clauses as error classes. */
export class ErrorMapper {
  constructor(
    private readonly hierarchy: Hierarchy,
    private readonly javadoc: Javadoc,
    private readonly catalog: Catalog,
    private readonly types: ClassMapper,
  ) {}

  /** The table of an exception and its subclasses, for a method of `contract` to name. */
  tableOf(className: string, contract: Item): Item | undefined {
    const { classes } = this.hierarchy;
    if (!this.isKnown(className, contract)) return undefined;
    const name = `${this.classOf(className).identifier}Errors`.replace(/(Exception|Error)Errors$/, 'Errors');
    return this.catalog.declare('errors', { className, name }, (table) => {
      const subclasses = classes.descendantsOf(className).filter((each) => isConcrete(each) && !each.isLocal);
      const errors = [className, ...subclasses.map((each) => each.name)].map((each) => ({
        type: this.classOf(each),
        fields: this.fieldsOf(classes.find(each), table, () => true),
      }));
      table.use(errors.map(({ type }) => type));
      return errorTableWriter(table, errors);
    });
  }

  private isKnown(className: string, item: Item): boolean {
    if (GENERAL.test(className) || !isClassName(className)) return false;
    if (isJdkClass(className) || this.hierarchy.classes.find(className)) return true;
    item.note(`${missing(className)}, so it is no declared error, and its fields are unknown. Add its jar.`);
    return false;
  }

  private classOf(className: string): Item {
    return this.catalog.declare('error', { className }, (item) => {
      const { hierarchy } = this;
      const file = hierarchy.classes.find(className);
      const parentName = file?.supertypeNames[0];
      const parentFile = parentName === undefined ? undefined : hierarchy.classes.find(parentName);
      const isInCircle = parentFile !== undefined && hierarchy.isA(parentFile, className);
      const parent = parentName && !isInCircle && this.isKnown(parentName, item) ? this.classOf(parentName) : undefined;
      item.use(parent && [parent]);
      item.doc = file ? this.javadoc.ofClass(file) : [];
      const inherited = new Set(parentFile && hierarchy.fieldsOf(parentFile).map(({ name }) => name));
      const fields = this.fieldsOf(file, item, (name) => !inherited.has(name) && !SHARED_FIELDS.has(name));
      return errorWriter(item, parent?.identifier ?? 'Error', fields);
    });
  }

  private fieldsOf(file: ClassFile | undefined, item: Item, isWanted: (name: string) => boolean): Field[] {
    const isUsable = (name: string): boolean =>
      !problemOfFields([name]) && !(name in Object.prototype) && name !== 'stack' && name !== 'cause';
    return (file ? this.hierarchy.fieldsOf(file) : [])
      .filter(({ name }) => isUsable(name) && isWanted(name))
      .map((field) => {
        // An error's fields are not validated, so their annotations would promise too much.
        const mapped = this.types.map({ ...field.type, annotations: [] }, item);
        const isRequired = mapped.isRequired && mapped.type !== 'null';
        return { name: field.name, mapped: { ...mapped, isRequired }, doc: this.javadoc.ofField(field.owner, field) };
      });
  }
}
