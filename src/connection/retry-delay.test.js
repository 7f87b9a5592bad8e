import fc from 'fast-check';
import { retryDelay } from './retry-delay.js';

function delay(settings, failure) {
  return retryDelay({ interval: 3000, ...settings }, { error: {}, failures: 1, chosen: true, ...failure });
}

test('backoff stays between its base and its cap, and a cap never lowers the base', () => {
  const property = fc.property(
    fc.nat(60000),
    fc.nat(60000),
    fc.integer({ min: 1, max: 2000 }),
    (base, cap, failures) => {
      const result = delay({ maxDelay: cap }, { serverRetry: base, failures });
      expect(result).toBeGreaterThanOrEqual(base);
      expect(result).toBeLessThanOrEqual(Math.max(base, cap));
    },
  );
  fc.assert(property, { seed: 3 });
});

test('backoff has jitter', () => {
  const delays = Array.from({ length: 20 }, () => delay({ maxDelay: 1e6 }, { failures: 5 }));
  expect(new Set(delays).size).toBeGreaterThan(1);
});

test('the retry option has no backoff', () => {
  expect(delay({ fixedDelay: 10, maxDelay: 1000 }, { failures: 5 })).toBe(10);
});

test.each([
  ['soon', 3000],
  ['-1', 3000],
  ['1.5', 3000],
  ['0', 3000],
  ['00', 3000],
  ['Thu, 01 Jan 1970 00:00:00 GMT', 3000],
  ['May 9999', 3000],
  ['7', 7000],
  ['7, 7', 7000],
  ['99999999999', 2 ** 31 - 1],
])('Retry-After: %s gives %d ms', (value, expected) => {
  expect(delay({}, { error: { headers: new Headers({ 'Retry-After': value }) } })).toBe(expected);
});

test.each([
  'Sun, 06 Nov 1994 08:49:37 GMT',
  'Sunday, 06-Nov-94 08:49:37 GMT',
  'Sun Nov  6 08:49:37 1994',
  'Sun, 06 Nov 1994 08:49:37 GMT, Sun, 06 Nov 1994 08:49:37 GMT',
])("Retry-After: %s counts from the response's own Date", (value) => {
  const headers = new Headers({ 'Retry-After': value, Date: 'Sun, 06 Nov 1994 08:49:07 GMT' });
  expect(delay({}, { error: { headers } })).toBe(30_000);
});
