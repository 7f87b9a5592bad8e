import fc from 'fast-check';
import { chunksOf, cutPoints, model, streamBytes } from '../../spec-tests/support/parser-model.js';
import { createParser } from './create-parser.js';

function record(options) {
  const calls = [];
  const parser = createParser({
    onEvent: ({ type, data, lastEventId }) => calls.push({ type, data, lastEventId }),
    onId: (id) => calls.push({ id }),
    onRetry: (retry) => calls.push({ retry }),
    onComment: (comment) => calls.push({ comment }),
    ...options,
  });
  return { parser, calls };
}

test('any stream, split anywhere, reads as the line-by-line model says', () => {
  const property = fc.property(streamBytes, cutPoints, (bytes, cuts) => {
    const { parser, calls } = record();
    const decoder = new TextDecoder('utf-8', { ignoreBOM: true });
    for (const chunk of chunksOf(bytes, cuts)) parser.feed(decoder.decode(chunk, { stream: true }));
    expect(calls).toEqual(model(bytes));
  });
  fc.assert(property, { seed: 1, numRuns: 3000 });
});

test('an event has an id and a retry only where its own block had them', () => {
  const events = [];
  createParser({ onEvent: (event) => events.push(event) }).feed('id: 1\nretry: 5\ndata: a\n\ndata: b\n\n');
  expect(events).toStrictEqual([
    { type: 'message', data: 'a', lastEventId: '1', id: '1', retry: 5 },
    { type: 'message', data: 'b', lastEventId: '1' },
  ]);
});

test('an event of thousands of lines, fed in thousands of pieces, is whole', () => {
  const lines = Array.from({ length: 5000 }, (_, index) => String(index));
  const { parser, calls } = record();
  for (const character of `data: ${'x'.repeat(5000)}`) parser.feed(character);
  parser.feed(`${lines.map((line) => `\ndata: ${line}`).join('')}\n\n`);
  expect(calls[0].data).toBe(['x'.repeat(5000), ...lines].join('\n'));
});

test('reset() drops the unfinished event, keeps the last id, and expects a BOM again', () => {
  const { parser, calls } = record({ onId: null });
  parser.feed('id: 1\n\nid: 2\nevent: x\ndata: lost\nda');
  parser.reset();
  parser.feed('\ufeffdata: a\n\n');
  expect(calls).toEqual([{ type: 'message', data: 'a', lastEventId: '1' }]);
});

test.each([
  ['a line', 'x'.repeat(101)],
  ['a comment', `:${'x'.repeat(101)}`],
  ['an event', 'data: x\n'.repeat(60)],
  ['an event of empty lines', 'data\n'.repeat(200)],
])('%s past maxBufferSize is refused until reset()', (_, text) => {
  const { parser, calls } = record({ maxBufferSize: 100 });
  const refusal = expect.objectContaining({ kind: 'too-large' });
  expect(() => parser.feed(text)).toThrow(refusal);
  expect(() => parser.feed('\n\ndata: a\n\n')).toThrow(refusal);
  parser.reset();
  parser.feed('data: a\n\n'.repeat(100));
  expect(calls).toHaveLength(100);
});

test('bytes are refused by name', () => {
  expect(() => record().parser.feed(new Uint8Array(1))).toThrow(/takes text/);
});

test('a callback that throws loses none of the text', () => {
  const seen = [];
  const { feed } = createParser({
    onEvent({ data }) {
      if (seen.push(data) === 1) throw new Error('from the callback');
    },
  });
  expect(() => feed('data: 1\n\ndata: 2\n\ndata: 3\ndata: 4')).toThrow('from the callback');
  feed('\ndata: 5\n\n');
  expect(seen).toEqual(['1', '2', '3\n4\n5']);
});
