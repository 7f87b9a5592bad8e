import 'headwater-sse/response';
import { drain } from '../suite/assert.js';

const respond = (body, type = 'text/event-stream', status = 200) =>
  new Response(body, { status, headers: { 'Content-Type': type } });

test('eventStream() is a ReadableStream of named fields', async () => {
  const response = respond('event: x\nid: 1\nretry: 5\ndata: a\n\ndata: b\n\n');
  expect(response.isEventStream).toBe(true);
  const reader = response.eventStream().getReader();
  expect((await reader.read()).value).toEqual({ event: 'x', data: 'a', id: '1', retry: 5 });
  expect((await reader.read()).value).toEqual({ event: 'message', data: 'b', id: '1', retry: undefined });
  expect((await reader.read()).done).toBe(true);
});

test.each([
  ['options', { endMarker: '[DONE]' }],
  ['a test of the event', ({ event }) => event === 'end'],
])('the JSON streams end by %s', async (_, options) => {
  for (const method of ['jsonEventStream', 'requiredJsonEventStream']) {
    const stream = respond('data: {"a":1}\n\nevent: end\ndata: [DONE]\n\n')[method](options);
    expect(await drain(stream)).toEqual({ data: [{ a: 1 }] });
  }
});

test('another content type gives null or throws, and leaves the body', async () => {
  const response = respond('{}', 'application/json');
  expect([response.isEventStream, response.eventStream(), response.jsonEventStream()]).toEqual([
    false,
    null,
    null,
  ]);
  expect(() => response.requiredEventStream()).toThrow(/application\/json/);
  expect(() => respond('', 'text/html', 401).requiredJsonEventStream()).toThrow(/401/);
  expect(await response.json()).toEqual({});
});

test('the stream is async iterable where ReadableStream is not', async () => {
  const original = Object.getOwnPropertyDescriptor(ReadableStream.prototype, Symbol.asyncIterator);
  delete ReadableStream.prototype[Symbol.asyncIterator];
  const stream = respond('data: a\n\n').requiredEventStream();
  Object.defineProperty(ReadableStream.prototype, Symbol.asyncIterator, original);
  expect(Object.hasOwn(stream, Symbol.asyncIterator)).toBe(true);
  expect(await drain(stream)).toEqual({ data: ['a'] });
});
