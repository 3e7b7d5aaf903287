import type { BeanDraft, ClassName, ValueDraft } from './draft';

/** Stands, inside a value, for what exists only once the beans are made. */
export class DeferredValue {
  constructor(readonly draft: ValueDraft) {}
}

/**
 * Describes one bean. A value may be anything; in it, and in its arrays, Sets and Maps, a builder becomes an inner
 * bean, and `BeanDefinitionBuilder.reference(id)` becomes that bean.
 */
export class BeanDefinitionBuilder {
  /** @internal */
  readonly draft: BeanDraft = { dependsOn: [], args: [], properties: new Map() };

  /** `beanClass` is a class, `./module#Export` relative to the XML file, or a dotted Java-style name. */
  static genericBeanDefinition(beanClass?: ClassName): BeanDefinitionBuilder {
    return new BeanDefinitionBuilder().set({ type: beanClass });
  }

  static reference(id: string): object {
    return new DeferredValue({ kind: 'ref', id });
  }

  /** An undefined value, as from a missing attribute, leaves the property alone. */
  addPropertyValue(name: string, value: unknown): this {
    if (value !== undefined) this.draft.properties.set(name, { value: toDraft(value) });
    return this;
  }

  addPropertyReference(name: string, id: string): this {
    return this.addPropertyValue(name, BeanDefinitionBuilder.reference(id));
  }

  addConstructorArgValue(value: unknown): this {
    this.draft.args.push({ value: toDraft(value) });
    return this;
  }

  addConstructorArgReference(id: string): this {
    return this.addConstructorArgValue(BeanDefinitionBuilder.reference(id));
  }

  addDependsOn(id: string): this {
    this.draft.dependsOn.push(id);
    return this;
  }

  setScope(scope: 'singleton' | 'prototype'): this {
    return this.set({ scope });
  }

  setLazyInit(lazy: boolean): this {
    return this.set({ lazy });
  }

  setInitMethodName(initMethod: string): this {
    return this.set({ initMethod });
  }

  setDestroyMethodName(destroyMethod: string): this {
    return this.set({ destroyMethod });
  }

  /** A static method of the class, or a method of `factoryBean`, makes the bean from the constructor arguments. */
  setFactoryMethod(factoryMethod: string, factoryBean?: string): this {
    return this.set({ factoryMethod, factoryBean });
  }

  private set(changes: Partial<BeanDraft>): this {
    Object.assign(this.draft, changes);
    return this;
  }
}

function toDraft(value: unknown): ValueDraft {
  if (value instanceof BeanDefinitionBuilder) return { kind: 'bean', bean: value.draft };
  if (value instanceof DeferredValue) return value.draft;
  if (Array.isArray(value)) return { kind: 'list', items: value.map(toDraft) };
  if (value instanceof Set) return { kind: 'set', items: [...value].map(toDraft) };
  if (value instanceof Map) return { kind: 'map', items: [...value].map(toDraft) };
  return { kind: 'value', value };
}
