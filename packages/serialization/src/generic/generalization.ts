import { types } from 'node:util';
import { Conversion } from '../java/conversion';
import { java } from '../java/helpers';
import { itemTypeAt, Typed, type JavaType, type Kind } from '../java/model';
import { typeOf } from '../java/type-of';
import { chooseOption } from '../java/union';
import { contentOfFields, getField, isFields, keyOfRecord, setField, type Fields } from '../java/values';

/** Dubbo sends these to a generic caller as text. */
const SENT_AS_TEXT = new Set(['java.time.LocalDate', 'java.time.LocalTime', 'java.time.LocalDateTime']);
/** Arrays of these keep their type. One of enums becomes String[], and all others Object[]. */
const PLAIN_KINDS = new Set<Kind>(['boolean', 'char', 'integer', 'float', 'double', 'string', 'date', 'bytes']);
const OBJECT_ARRAY = typeOf(java.array(java.any()));
const STRING_ARRAY = typeOf(java.array(java.string()));

/** Turns a contract's values into what a generic caller gets from a Java provider. */
export class Generalization extends Conversion {
  constructor(
    private readonly forHessian: boolean,
    private readonly keepsNumbers = false,
  ) {
    super();
  }

  convert(given: unknown, type: JavaType): unknown {
    const content = contentOfFields(given);
    const value = type.prepare ? type.prepare(content) : content;
    if (type.orAny) return this.convert(value, chooseOption(type.orAny, value)!);
    if (value == null || type.kind === 'void') return null;
    switch (type.kind) {
      case 'integer':
        if (this.keepsNumbers && !type.of.asBigInt) return value;
        return type.of.primitive === 'long' && Number.isSafeInteger(value) ? BigInt(value as number) : value;
      case 'double':
      case 'float':
        return this.typed(value, type);
      case 'value':
        return SENT_AS_TEXT.has(type.of) ? value : this.typed(value, type);
      case 'list':
        return this.fromList(value, type);
      case 'map':
        return this.fromMap(value, type);
      case 'object':
        return this.fromObject(value, type);
      case 'union': {
        const option = chooseOption(type.of, value);
        return option ? this.convert(value, option) : value;
      }
      default:
        return value;
    }
  }

  private typed(value: unknown, type: JavaType): unknown {
    return this.forHessian ? new Typed(value, type) : value;
  }

  private fromList(value: unknown, type: JavaType<'list'>): unknown {
    if (!Array.isArray(value) && !types.isSet(value)) return value;
    const { className, item } = type.of;
    const isArray = className.startsWith('[');
    if (isArray && keepsArrayType(item.type)) return this.typed(value, type);
    if (isArray && item.type.kind === 'enum') return this.typed(value, STRING_ARRAY);
    const items: unknown[] = [];
    const empty = types.isSet(value) ? new Set() : isArray ? this.typed(items, OBJECT_ARRAY) : items;
    return this.copy(value, type, empty, (copy) => {
      for (const each of value) items.push(this.convert(each, itemTypeAt(type.of, items.length)));
      if (copy instanceof Set) for (const each of items) copy.add(each);
    });
  }

  private fromMap(value: unknown, type: JavaType<'map'>): unknown {
    if (!isFields(value) && !types.isMap(value)) return value;
    const { asRecord, key: keys, value: values } = type.of;
    const hasTextKeys = keys.type.kind === 'string' || keys.type.kind === 'enum';
    return this.copy(value, type, hasTextKeys && !keys.type.nullable ? {} : new Map(), (copy) => {
      for (const [key, each] of types.isMap(value) ? value : Object.entries(value)) {
        const held = this.convert(each, values.type);
        if (!(copy instanceof Map)) setField(copy, key as string, held);
        else copy.set(this.convert(asRecord ? keyOfRecord(key as string, keys.type) : key, keys.type), held);
      }
    });
  }

  private fromObject(value: unknown, type: JavaType<'object'>): unknown {
    if (!isFields(value)) return value;
    const { anonymous, className, fields, fieldsByName, others } = type.of;
    return this.copy(value, type, (anonymous ? {} : { class: className }) as Fields, (copy) => {
      for (const field of fields) {
        const held = getField(value, field);
        if (anonymous && held === undefined && !field.type.prepare) continue;
        setField(copy, field.name, this.convert(held, field.type));
      }
      if (!others) return;
      for (const key of Object.keys(value)) {
        if (!fieldsByName.has(key)) setField(copy, key, this.convert(value[key], others.type));
      }
    });
  }
}

function keepsArrayType(type: JavaType): boolean {
  if (type.kind === 'list') return type.of.className.startsWith('[') && keepsArrayType(type.of.item.type);
  return PLAIN_KINDS.has(type.kind);
}
