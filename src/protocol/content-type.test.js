import { essenceOf } from './content-type.js';

test.each([
  [null, ''],
  ['Text/Event-Stream ; charset=utf-8', 'text/event-stream'],
  ['text/plain, text/event-stream', 'text/event-stream'],
  ['text/event-stream, text/plain', 'text/plain'],
  ['text/event-stream, nonsense, */*, ', 'text/event-stream'],
  ['text/plain; a="b\\", text/event-stream"', 'text/plain'],
  ['text/plain; a="b, text/event-stream', 'text/plain'],
  ['text /event-stream', ''],
])('the essence of %s is "%s"', (value, essence) => expect(essenceOf(value)).toBe(essence));
