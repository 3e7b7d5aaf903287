// Requests written byte by byte, since a consumer of ours might refuse to send them. Each has one argument, a list.
const SERVICE = 'bench.Sink';
/** Every request allows this many seconds, so that no timeout does the work of a limit. */
const PATIENCE = 60;

const hex = (digits) => Buffer.from(digits, 'hex');
const join = (...parts) => Buffer.concat(parts.map((part) => (typeof part === 'string' ? Buffer.from(part) : part)));
const uint32 = (value) => hex(value.toString(16).padStart(8, '0'));
const hessianText = (text) => join(Buffer.of(text.length), text);

/** `first` defines what the items after it refer to. */
const item = (rest, first = rest) => ({
  size: rest.length,
  repeat: (count) => join(first, Buffer.alloc(rest.length * (count - 1), rest)),
});
const jsonItem = (text) => item(Buffer.from(`,${text}`), Buffer.from(text));
const MSGPACK_ITEMS = {
  numbers: item(hex('00')),
  lists: item(hex('9100')),
  objects: item(hex('9110'), hex('920190')),
  strings: item(hex('a0')),
};

/** For each format, the shortest form of each kind of item, and the list around them. */
export const FORMATS = {
  msgpack: {
    items: { ...MSGPACK_ITEMS, maps: item(hex('9106')) },
    list: (items, count) => join(hex('dd'), uint32(count + 1), hex('00'), items),
  },
  packed: {
    items: MSGPACK_ITEMS,
    // Where the schema fixes the layout, an empty object and an empty string are one byte each.
    laidOut: item(hex('00')),
    list: (items, count) => join(hex('d2'), uint32(count), items),
  },
  hessian: {
    items: {
      numbers: item(hex('90')),
      lists: item(hex('78')),
      objects: item(hex('60'), join('C', hessianText('bench.Empty'), hex('9060'))),
      maps: item(Buffer.from('HZ')),
      strings: item(hex('00')),
    },
    list: (items, count) => join('XI', uint32(count), items),
  },
  json: {
    items: { numbers: jsonItem('0'), lists: jsonItem('[]'), objects: jsonItem('{}'), strings: jsonItem('""') },
    list: (items) => join('[', items, ']'),
  },
};

export function itemOf(format, method, kind) {
  const { items, laidOut } = FORMATS[format];
  return method !== 'loose' && laidOut ? laidOut : items[kind];
}

/** `recorded` is the body of a packed request with an empty list. It holds the number that the peers agreed on. */
export function dubboFrame(format, method, list, { id = 1, recorded } = {}) {
  const body = DUBBO_BODIES[format](method, list, recorded);
  return join(hex(format === 'hessian' ? 'dabbc200' : 'dabbde00'), uint32(0), uint32(id), uint32(body.length), body);
}

const DUBBO_BODIES = {
  msgpack(method, list) {
    const route = `${SERVICE}#${method}`;
    return join(Buffer.of(0x95, 0xa0 + route.length), route, hex('d2'), uint32(PATIENCE * 1000), hex('c001'), list);
  },
  packed(_method, list, recorded) {
    const head = recorded.subarray(5, -1);
    return join(hex('c1'), uint32(5 + head.length + list.length), head, list);
  },
  hessian(method, list) {
    const head = ['2.0.2', SERVICE, '0.0.0', method, 'Ljava/util/List;'].map(hessianText);
    return join(...head, list, 'H', ...['path', SERVICE, 'timeout', String(PATIENCE * 1000)].map(hessianText), 'Z');
  },
};

/** The path, headers and body of a call over tri or rest. */
export function httpRequest(format, method, list) {
  const isJson = format === 'json';
  return {
    path: `/${SERVICE}/${method}`,
    headers: { 'content-type': isJson ? 'application/json' : 'application/grpc+proto', 'grpc-timeout': `${PATIENCE}S` },
    body: isJson ? join('[', list, ']') : grpcMessage(format, list),
  };
}

function grpcMessage(format, list) {
  const fields = format === 'hessian' ? ['hessian4', list, 'java.util.List'] : ['beanwire', join(hex('91'), list)];
  const wrapper = join(...fields.flatMap((field, index) => [Buffer.of(index * 8 + 10), varint(field.length), field]));
  return join(hex('00'), uint32(wrapper.length), wrapper);
}

function varint(value) {
  return value < 128 ? Buffer.of(value) : join(Buffer.of((value % 128) + 128), varint(value >> 7));
}
