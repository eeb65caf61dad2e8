/** Receives OTLP over HTTP, and reads its protobuf by the field numbers of opentelemetry-proto. */
import { once } from 'node:events';
import { createServer } from 'node:http';
import { buffer } from 'node:stream/consumers';

const [VARINT, FIXED64, FIXED32] = [0, 1, 5];

/** The values of one field: bytes, or for a varint a number. */
function fields(message: Buffer, wanted: number): any[] {
  const found: unknown[] = [];
  let at = 0;
  const varint = () => {
    let value = 0;
    for (let scale = 1; ; scale *= 128) {
      value += (message[at]! & 0x7f) * scale;
      if (message[at++]! < 0x80) return value;
    }
  };
  while (at < message.length) {
    const tag = varint();
    const type = tag & 7;
    const size = type === FIXED64 ? 8 : type === FIXED32 ? 4 : varint();
    const value = type === VARINT ? size : message.subarray(at, (at += size));
    if (tag >> 3 === wanted) found.push(value);
  }
  return found;
}

const text = (message: Buffer, field: number, encoding: BufferEncoding = 'utf8'): string =>
  fields(message, field)[0]?.toString(encoding) ?? '';
const ms = (message: Buffer, field: number) =>
  Number(fields(message, field)[0].readBigUInt64LE() / 1000n) / 1000;

/** Only texts and integers. */
function attributes(message: Buffer, field: number): Record<string, string | number> {
  return Object.fromEntries(
    fields(message, field).map((pair) => {
      const [value] = fields(pair, 2);
      return [text(pair, 1), fields(value, 3)[0] ?? text(value, 1)];
    }),
  );
}

/** Spans and metrics are wrapped alike: by resource, then by scope. */
function items(request: Buffer) {
  return fields(request, 1).flatMap((group) =>
    fields(group, 2)
      .flatMap((scope) => fields(scope, 2))
      .map((item) => ({ item, resource: attributes(fields(group, 1)[0], 1) })),
  );
}

export async function startCollector({ answers = true, answer = '' } = {}) {
  const requests: { url?: string; headers: Record<string, unknown>; body: Buffer }[] = [];
  const server = createServer((request, response) => {
    void buffer(request).then(
      (body) => {
        requests.push({ url: request.url!, headers: request.headers, body });
        if (answers) response.end(answer);
      },
      () => {},
    );
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const at = (path: string) => requests.filter(({ url }) => url === path).flatMap(({ body }) => items(body));
  return {
    url: `http://127.0.0.1:${(server.address() as { port: number }).port}`,
    requests,
    spans: () =>
      at('/v1/traces').map(({ item, resource }) => ({
        traceId: text(item, 1, 'hex'),
        spanId: text(item, 2, 'hex'),
        parentId: text(item, 4, 'hex'),
        name: text(item, 5),
        startMs: ms(item, 7),
        endMs: ms(item, 8),
        attributes: attributes(item, 9),
        resource,
      })),
    metricNames: () => new Set(at('/v1/metrics').map(({ item }) => text(item, 1))),
    [Symbol.dispose]: () => server.close().closeAllConnections(),
  };
}
