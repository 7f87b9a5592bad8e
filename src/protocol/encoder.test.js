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
])('a wrong %s throws', (name, event) =>
  expect(() => encodeEvent(event)).toThrow(new RegExp(`^${name} must`)),
);
