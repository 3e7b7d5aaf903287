// Connect's own protocol with binary protobuf, over HTTP/2 and without compression.
import { once } from 'node:events';
import { createServer } from 'node:http2';
import { fileURLToPath } from 'node:url';
import { create, createFileRegistry, fromBinary } from '@bufbuild/protobuf';
import { FileDescriptorProtoSchema, FileDescriptorSetSchema } from '@bufbuild/protobuf/wkt';
import { createClient } from '@connectrpc/connect';
import { connectNodeAdapter, createConnectTransport } from '@connectrpc/connect-node';
import { loadSync } from '@grpc/proto-loader';

// The descriptor that generated code would embed, made here so that the benchmark needs no protoc.
const [bytes] = loadSync(fileURLToPath(new URL('echo.proto', import.meta.url)))['bench.Small'].fileDescriptorProtos;
const file = fromBinary(FileDescriptorProtoSchema, bytes);
const qualify = (name) => (name.startsWith('.') ? name : `.bench.${name}`);
for (const field of file.messageType.flatMap((type) => type.field))
  if (field.typeName) field.typeName = qualify(field.typeName);
for (const rpc of file.service[0].method)
  Object.assign(rpc, { inputType: qualify(rpc.inputType), outputType: qualify(rpc.outputType) });
const Echo = createFileRegistry(create(FileDescriptorSetSchema, { file: [file] })).getService('bench.Echo');

export async function serve() {
  const echo = async (value) => value;
  const server = createServer(
    connectNodeAdapter({
      acceptCompression: [],
      routes: (router) => router.service(Echo, { small: echo, page: echo }),
    }),
  );
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return server.address().port;
}

export async function connect(port) {
  return createClient(
    Echo,
    createConnectTransport({
      baseUrl: `http://127.0.0.1:${port}`,
      httpVersion: '2',
      useBinaryFormat: true,
      acceptCompression: [],
    }),
  );
}
