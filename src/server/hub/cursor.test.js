import fc from 'fast-check';
import { NO_HISTORY } from '../store/ids.js';
import { HubCursor, positionsIn } from './cursor.js';

const name = fc.oneof(
  fc.string({ unit: 'binary' }),
  fc.nat().map((number) => `user:${number}`),
  fc.constant('x'.repeat(5000)),
);
const position = fc
  .tuple(fc.integer({ min: 0, max: 1e15 - 1 }), fc.stringMatching(/^[\da-f]{12}$/))
  .map((parts) => parts.join('-'));
const channels = fc.uniqueArray(fc.tuple(name, position), {
  selector: ([key]) => key,
  minLength: 1,
  maxLength: 50,
  size: 'max',
});
function cursorAt(list) {
  const cursor = new HubCursor(list.map(([key]) => key));
  return { cursor, id: cursor.begin(list.map(([, at]) => at)) };
}
const check = (...parts) => fc.assert(fc.property(...parts), { seed: 13 });

test('after any moves, any other list finds the position of each channel that it shares', () => {
  const moves = fc.array(fc.tuple(fc.nat(), position));
  check(channels, moves, fc.array(fc.oneof(fc.nat(), name), { maxLength: 50 }), (list, steps, picks) => {
    const expected = new Map(list);
    const start = cursorAt(list);
    let { id } = start;
    for (const [pick, to] of steps) {
      id = start.cursor.move(list[pick % list.length][0], to);
      expected.set(list[pick % list.length][0], to);
    }
    const names = picks.map((pick) => (typeof pick === 'number' ? list[pick % list.length][0] : pick));
    expect(positionsIn(id, names)).toEqual(names.map((each) => expected.get(each)));
    expect(id).toMatch(/^[\w.~-]{1,2000}$/);
  });
});

test('an id that is cut, or has a character changed, never makes one of its channels look new', () => {
  check(channels, fc.nat(), fc.string({ maxLength: 2 }), fc.nat(3000), (list, pick, filler, length) => {
    const { id } = cursorAt(list);
    const at = pick % id.length;
    const names = list.map(([key]) => key);
    expect(positionsIn(id.slice(0, at), names)).toEqual(names.map(() => NO_HISTORY));
    for (const removed of [1, length]) {
      expect(positionsIn(id.slice(0, at) + filler + id.slice(at + removed), names)).not.toContain(undefined);
    }
  });
});

test('100,000 names that differ by little have 100,000 keys', () => {
  const ids = Array.from({ length: 100_000 }, (_, number) =>
    new HubCursor([`user:${number}`]).begin(['']).slice(0, 10),
  );
  expect(new Set(ids).size).toBe(100_000);
});

test('an id that a client holds from an earlier release is still read', () => {
  const id = 'mv6rmhhq4g41-5d41402abc4b.l6yvji3y440-7d793037a076~ow9mb';
  expect(positionsIn(id, ['announcements', 'user:é'])).toEqual(['0-7d793037a076', '41-5d41402abc4b']);
});
