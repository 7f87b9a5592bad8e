import { isOtherText } from './stream-end.js';

test.each(['data', 'event', 'id', 'retry'])(
  'a stream that is cut inside its first %s is still a stream',
  (name) => {
    const text = `:\n\n${name}: 1`;
    for (let length = 0; length <= text.length; length++)
      expect(isOtherText(text.slice(0, length))).toBe(false);
  },
);

test.each(['done', 'error', 'i\nsaid no'])('%j is other text', (text) =>
  expect(isOtherText(text)).toBe(true),
);
