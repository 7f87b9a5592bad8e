import { join } from './join.node.js';

describe.each([10, 2 ** 20])('text of about %d characters', (length) => {
  const half = 'a'.repeat(length / 2);

  test.each([
    ['ASCII', ['', half, '\0\x7f', half]],
    ['Latin-1', [half, 'é\x80\x9f\xff', half]],
    ['one wide character at its end', [half, 'é', half, '\u0100']],
    ['a BOM at its start', ['\ufeff', half, half]],
    ['a surrogate pair that is cut in two', [half, '\ud83d', '\ude00', half]],
    ['half of a surrogate pair', [half, '\ud83d', half]],
  ])('with %s is joined unchanged', (_, pieces) => {
    // Not `toBe`, whose report of a difference would be a megabyte long.
    expect(join(pieces) === pieces.join('')).toBe(true);
  });
});
