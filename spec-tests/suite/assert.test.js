import { equal } from './assert.js';

test.each([
  [new Error('a'), new Error('b')],
  [{ error: new TypeError('a') }, { error: new RangeError('a') }],
  [new Error('a'), {}],
  [[], {}],
  [new Date(1), new Date(2)],
  [{ a: undefined }, {}],
])('equal tells %p from %p', (a, b) => {
  expect(() => equal(a, b)).toThrow(/^Expected/);
  expect(() => equal(b, a)).toThrow(/^Expected/);
});

test('equal accepts the same error, and the same structure', () => {
  const error = new Error('a');
  expect(() => equal({ list: [1, { error }] }, { list: [1, { error }] })).not.toThrow();
});
