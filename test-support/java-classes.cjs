// Writes class files and jars, so that tests and benchmarks of the import need no Java.
const { crc32, deflateRawSync } = require('node:zlib');

const u1 = (value) => Buffer.from([value]);
const u2 = (value) => Buffer.from([value >> 8, value]);
const u4 = (value) => Buffer.concat([u2(value >>> 16), u2(value)]);
const counted = (items, count = u2) => Buffer.concat([count(items.length), ...items]);

/** Java's own UTF-8. */
function encodeText(text) {
  const bytes = text.split('').flatMap((unit) => {
    const code = unit.charCodeAt(0);
    if (code > 0 && code < 0x80) return [code];
    const last = 0x80 | (code & 0x3f);
    return code < 0x800 ? [0xc0 | (code >> 6), last] : [0xe0 | (code >> 12), 0x80 | ((code >> 6) & 0x3f), last];
  });
  return Buffer.concat([u2(bytes.length), Buffer.from(bytes)]);
}

/** The descriptor of a signature whose variables have no bounds. */
function erase(signature) {
  let text = signature;
  while (/<[^<>]*>/.test(text)) text = text.replace(/<[^<>]*>/g, '');
  return text.replace(/L[^;]*;|T[^;]*;/g, (type) => (type[0] === 'T' ? 'Ljava/lang/Object;' : type));
}

/**
 * A class file. A member is `[name, signature, more]`, where `more` may have `flags`, `descriptor`, `annotations`,
 * `paramAnnotations`, `throws` and `names`. Annotations are `{ className: { element: value } }`.
 */
function classFile(spec) {
  const { name, flags = 0x21, parent = 'java.lang.Object', interfaces = [], fields = [], methods = [] } = spec;
  const pool = [];
  let poolSize = 1;
  const constant = (tag, bytes, slots = 1) => (pool.push(u1(tag), bytes), u2((poolSize += slots) - slots));
  const text = (value) => constant(1, encodeText(value));
  const type = (className) => constant(7, text(className.replaceAll('.', '/')));
  const attribute = (key, bytes) => Buffer.concat([text(key), u4(bytes.length), bytes]);
  const element = (value) => {
    const tagged = (tag, bytes) => Buffer.concat([Buffer.from(tag), bytes]);
    if (Array.isArray(value)) return tagged('[', counted(value.map(element)));
    if (typeof value === 'string') return tagged('s', text(value));
    if (typeof value !== 'bigint')
      return tagged(typeof value === 'boolean' ? 'Z' : 'I', constant(3, u4(Number(value))));
    const bytes = Buffer.alloc(8);
    bytes.writeBigInt64BE(value);
    return tagged('J', constant(5, bytes, 2));
  };
  const annotation = ([className, values]) => {
    const elements = Object.entries(values).map(([key, value]) => Buffer.concat([text(key), element(value)]));
    return Buffer.concat([text(`L${className.replaceAll('.', '/')};`), counted(elements)]);
  };
  const attributes = ({ signature, annotations, paramAnnotations, throws, names }) => {
    const listOf = (given) => counted(Object.entries(given).map(annotation));
    const parameters = names?.map((each) => Buffer.concat([text(each), u2(0)]));
    const all = [
      signature && attribute('Signature', text(signature)),
      annotations && attribute('RuntimeVisibleAnnotations', listOf(annotations)),
      paramAnnotations && attribute('RuntimeVisibleParameterAnnotations', counted(paramAnnotations.map(listOf), u1)),
      throws && attribute('Exceptions', counted(throws.map(type))),
      names && attribute('MethodParameters', counted(parameters, u1)),
    ];
    return counted(all.filter(Boolean));
  };
  const member = ([key, signature, more = {}]) =>
    Buffer.concat([
      u2(more.flags ?? 1),
      text(key),
      text(more.descriptor ?? erase(signature)),
      attributes({ signature, ...more }),
    ]);
  const body = [u2(flags), type(name), type(parent), counted(interfaces.map(type))];
  body.push(counted(fields.map(member)), counted(methods.map(member)), attributes(spec));
  return Buffer.concat([u4(0xcafebabe), u4(52), u2(poolSize), ...pool, ...body]);
}

/** A zip of `[name, content]` pairs. */
function zip(files) {
  const little = (...fields) => Buffer.concat(fields.map((field) => Buffer.from(field).reverse()));
  const [locals, centrals] = [[], []];
  let offset = 0;
  for (const [path, content] of files) {
    const [name, bytes] = [Buffer.from(path), Buffer.from(content)];
    const packed = deflateRawSync(bytes);
    const sizes = [u4(crc32(bytes)), u4(packed.length), u4(bytes.length), u2(name.length), u2(0)];
    const header = little(u2(20), u2(0x800), u2(8), u4(0), ...sizes);
    locals.push(little(u4(0x04034b50)), header, name, packed);
    centrals.push(little(u4(0x02014b50), u2(20)), header, Buffer.alloc(10), little(u4(offset)), name);
    offset += 30 + name.length + packed.length;
  }
  const directory = Buffer.concat(centrals);
  const end = little(
    u4(0x06054b50),
    u4(0),
    u2(files.length),
    u2(files.length),
    u4(directory.length),
    u4(offset),
    u2(0),
  );
  return Buffer.concat([...locals, directory, end]);
}

const entryOf = (spec, folder = '') => [`${folder}${spec.name.replaceAll('.', '/')}.class`, classFile(spec)];
const jar = (specs) => zip(specs.map((spec) => entryOf(spec)));
const service = (name, methods, more) => ({ name, flags: 0x601, methods, ...more });
const pojo = (name, fields, more) => ({ name, interfaces: ['java.io.Serializable'], fields, ...more });

module.exports = { classFile, entryOf, jar, pojo, service, zip };
