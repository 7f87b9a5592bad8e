import { Agent } from 'node:http';
import { connect, createServer } from 'node:net';
import fc from 'fast-check';
import { EventSourceError, readEvents, streamEvents } from 'headwater-sse';
import { drain } from '../suite/assert.js';
import { serve } from '../support/fixtures.js';
import { chunksOf, cutPoints } from '../support/parser-model.js';

const runs = (numRuns) => ({ seed: Number(process.env.SEED ?? 1), numRuns });

/** Random bytes, among pieces that mean something. */
const bytesAround = (...pieces) =>
  fc
    .array(fc.oneof(fc.uint8Array({ maxLength: 3 }), ...[1, 2].map(() => fc.constantFrom(...pieces))), {
      maxLength: 14,
    })
    .map((parts) => Buffer.concat(parts.map((part) => Buffer.from(part))));

test('any bytes give events, or one of our errors', async () => {
  const stream = bytesAround(
    'data',
    'id',
    'event',
    'retry',
    ':',
    ': ',
    '\n',
    '\n\n',
    '\r',
    '\0',
    '{',
    '9',
    '\uFEFF',
  );
  const outcomes = new Set();
  const property = fc.asyncProperty(
    stream,
    cutPoints,
    fc.constantFrom('json', 'auto'),
    async (bytes, cuts, format) => {
      const { error } = await drain(readEvents(chunksOf(bytes, cuts), { format, maxBufferSize: 16 }));
      if (error) expect(error).toBeInstanceOf(EventSourceError);
      outcomes.add(error?.kind);
    },
  );
  await fc.assert(property, runs(3000));
  expect(outcomes).toEqual(new Set([undefined, 'format', 'truncated', 'too-large']));
});

test('any redirect gives events, or one of our errors', async () => {
  let redirect;
  const { port, url } = await serve(
    createServer((socket) =>
      socket
        .on('error', () => {})
        .once('data', () => {
          socket.end(redirect ?? 'HTTP/1.1 200 OK\r\nContent-Type: text/event-stream\r\n\r\ndata: a\n\n');
          redirect = undefined;
        }),
    ),
  );
  // Wherever a redirect points, this agent connects to the server above.
  const agent = Object.assign(new Agent(), { createConnection: () => connect(port, '127.0.0.1') });
  const location = bytesAround(
    'http://',
    'https://',
    'file:',
    '//',
    '/',
    '..',
    'a',
    'u:p@',
    '[',
    '::1]',
    ':99999',
    '%',
    '?',
    '#',
    ' ',
    '\\',
    'é',
  );

  const outcomes = new Set();
  const property = fc.asyncProperty(
    fc.constantFrom(301, 302, 303, 307, 308),
    location,
    async (status, bytes) => {
      const parts = [`HTTP/1.1 ${status} Moved\r\nLocation: `, bytes, '\r\nContent-Length: 0\r\n\r\n'];
      redirect = Buffer.concat(parts.map((part) => Buffer.from(part)));
      const { data, error } = await drain(streamEvents(url, { agent, method: 'POST', body: 'x' }));
      if (error) expect(error).toBeInstanceOf(EventSourceError);
      else expect(data).toEqual(['a']);
      outcomes.add(error?.kind);
    },
  );
  await fc.assert(property, runs(600));
  expect([...outcomes]).toEqual(expect.arrayContaining([undefined, 'network']));
});
