import { Splice } from './splice.js';

const events = (...ids) => ids.map((id) => ({ type: 'event', event: { id: String(id) } }));
const joinedAt = (id) => [
  { type: 'id', id: String(id) },
  { type: 'open', origin: 'o' },
];
const restOf = (splice) => splice.rest()?.flatMap(({ event }) => (event ? Number(event.id) : []));

test('a source that is behind goes over once it has read up to the group', () => {
  const splice = new Splice('1');
  splice.addGroup([...joinedAt(3), ...events(4, 5)], true);
  splice.addOwn(events(2));
  expect([splice.isAhead, restOf(splice)]).toEqual([false, undefined]);
  splice.addOwn(events(3, 4));
  expect(restOf(splice)).toEqual([5]);
});

test('a source that is ahead waits for the group, and gets nothing twice', () => {
  const splice = new Splice('1');
  splice.addGroup(joinedAt(2), true);
  splice.addOwn(events(2, 3, 4));
  splice.addGroup(events(3), false);
  expect([splice.isAhead, restOf(splice)]).toEqual([true, undefined]);
  splice.addGroup(events(4, 5), false);
  expect(restOf(splice)).toEqual([5]);
});

test('it reads on where the group never passes its id', () => {
  const splice = new Splice('1');
  splice.addGroup(joinedAt(2), true);
  splice.addOwn(events(2, 3));
  splice.addGroup(events(8), false);
  expect([splice.isAhead, restOf(splice)]).toEqual([false, undefined]);
});

test('it never goes over across a second jump', () => {
  const splice = new Splice('1');
  splice.addGroup(joinedAt(2), true);
  splice.addGroup([...joinedAt(5), ...events(6)], true);
  splice.addOwn(events(2));
  expect(restOf(splice)).toBe(undefined);
});

test('it stops waiting for a group that has ended', () => {
  const splice = new Splice('1');
  splice.addGroup(joinedAt(2), true);
  splice.addOwn(events(2, 3));
  splice.addGroup([{ type: 'error', retryIn: undefined }], false);
  expect([splice.isAhead, restOf(splice)]).toEqual([false, undefined]);
});

test('two sides that have no id have not met', () => {
  const splice = new Splice('');
  splice.addGroup(joinedAt(''), true);
  expect([splice.isAhead, restOf(splice)]).toEqual([false, undefined]);
});
