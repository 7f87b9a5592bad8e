import { Readable } from 'node:stream';
import fc from 'fast-check';
import { encodeComment, encodeEvent } from './encoder.js';
import { createParser } from './create-parser.js';

function parse(text) {
  const seen = { events: [], comments: [] };
  createParser({
    onEvent: (event) => seen.events.push(event),
    onComment: (comment) => seen.comments.push(comment),
  }).feed(text);
  return seen;
}

const textOf = (...pieces) => fc.array(fc.constantFrom(...pieces)).map((list) => list.join(''));
const onOneLine = ['a', ' ', ':', 'data: ', 'id: 9', 'é', '😀', '\uFEFF', '\u2028', '$&'];
const line = textOf(...onOneLine);
const anyText = textOf(...onOneLine, '\0', '\n', '\r', '\r\n');
const lines = (text) => text.split(/\r\n|\r|\n/);
const check = (property) => fc.assert(property, { seed: 4, numRuns: 500 });

test('the parser gives back whatever text was encoded', () => {
  const event = fc.record({ data: anyText, type: line, id: line, retry: fc.nat() });
  check(
    fc.property(fc.array(event), (events) => {
      expect(parse(events.map(encodeEvent).join('')).events).toEqual(
        events.map(({ data, type, id, retry }) => ({
          data: lines(data).join('\n'),
          type: type || 'message',
          lastEventId: id,
          id,
          retry,
        })),
      );
    }),
  );
});

test('any other value comes back as its JSON', () => {
  check(
    fc.property(fc.jsonValue(), (data) => {
      fc.pre(typeof data !== 'string');
      expect(parse(encodeEvent({ data })).events[0].data).toBe(JSON.stringify(data));
    }),
  );
});

test('a comment never becomes an event', () => {
  check(
    fc.property(anyText, (text) => {
      expect(parse(encodeComment(text))).toEqual({ events: [], comments: lines(text) });
    }),
  );
});

test.each([
  [{ data: 0 }, 'data: 0\n\n'],
  [{ data: false }, 'data: false\n\n'],
  [{ data: '' }, 'data: \n\n'],
  [{ data: null }, 'data: null\n\n'],
  [{ id: 0 }, 'id: 0\n\n'],
  [{ type: 'ping' }, 'event: ping\ndata:\n\n'],
  [{ event: 'update', data: 1 }, 'event: update\ndata: 1\n\n'],
  [{ type: 'a', event: 'b', eventName: 'c', data: 1 }, 'event: a\ndata: 1\n\n'],
  [{ data: 1, message: 'a', lastEventId: '7', createdAt: 0 }, 'data: 1\n\n'],
])('%j is sent', (event, text) => expect(encodeEvent(event)).toBe(text));

test.each([
  ['type', { type: 'a\nb', data: '' }],
  ['type', { type: 'a\rb', data: '' }],
  ['id', { id: '1\n', data: '' }],
  ['id', { id: '1\0', data: '' }],
  ['retry', { retry: 1.5 }],
  ['data', { data: 1n }],
  ['data', { data() {} }],
  ['event', { text: 'misnamed' }],
  ['event', 'text'],
  ['event', { event: 'a\nb', data: '' }],
  ['data', { data: Buffer.from([0xff]) }],
  ['data', { data: Buffer.from('é').subarray(0, 1) }],
])('a wrong %s throws', (name, event) =>
  expect(() => encodeEvent(event)).toThrow(new RegExp(`^${name} must`)),
);

test.each([
  ['type', 'eventName'],
  ['type', 'event_type'],
  ['type', 'Event'],
  ['data', 'payload'],
  ['id', 'ID'],
  ['retry', 'retryMs'],
])('%s misspelt as %s throws', (field, key) => {
  const event = { type: 'a', data: 'b', [field]: undefined, [key]: 'c' };
  expect(() => encodeEvent(event)).toThrow(`event must have ${field} in place of ${key}.`);
});

describe('data', () => {
  const bytes = new Uint8Array(Buffer.from('\uFEFFé\nb'));
  const shared = new SharedArrayBuffer(bytes.length);
  new Uint8Array(shared).set(bytes);

  test.each(
    Object.entries({
      Buffer: Buffer.from(bytes),
      Uint8Array: bytes,
      Int8Array: new Int8Array(bytes),
      ArrayBuffer: bytes.buffer,
      SharedArrayBuffer: shared,
      DataView: new DataView(new Uint8Array([1, ...bytes, 1]).buffer, 1, bytes.length),
    }),
  )('in a %s is text', (_, data) => expect(encodeEvent({ data })).toBe('data: \uFEFFé\ndata: b\n\n'));

  test.each(
    Object.entries({
      promise: Promise.resolve(1),
      thenable: { then() {}, a: 1 },
      Map: Object.assign(new Map([[1, 2]]), { a: 1 }),
      Set: new Set([1]),
      Error: Object.assign(new Error('a'), { code: 1 }),
      DOMException: new DOMException('a'),
      RegExp: /a/,
      'web stream': new ReadableStream(),
      'Node stream': Readable.from([]),
      generator: (function* () {})(),
      'async generator': (async function* () {})(),
      iterator: [1].values(),
      Blob: new Blob(['a']),
      Response: new Response('a'),
      Headers: new Headers({ a: 'b' }),
      URLSearchParams: new URLSearchParams('a=b'),
      'class of getters': new (class {
        get a() {
          return 1;
        }
      })(),
    }),
  )('that is a %s throws', (_, data) => expect(() => encodeEvent({ data })).toThrow(/^data must .* convert/));

  test.each(
    Object.entries({
      'an empty object': {},
      'an object with no prototype': Object.create(null),
      'an empty instance': new (class {})(),
      'a Date': new Date(0),
      'a URL': new URL('http://127.0.0.1/'),
      'a list of floats': new Float32Array([1.5]),
      'an iterable with fields': { items: [1], *[Symbol.iterator]() {} },
      'an Error with toJSON': Object.assign(new Error('a'), { toJSON: () => 'b' }),
      'nested in plain data': { map: new Map(), bytes: Buffer.from('a'), list: [Promise.resolve()] },
    }),
  )('that is %s is JSON', (_, data) =>
    expect(encodeEvent({ data })).toBe(`data: ${JSON.stringify(data)}\n\n`),
  );
});
