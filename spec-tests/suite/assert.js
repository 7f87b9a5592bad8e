/** Assertions that run anywhere, ES5 engines included. */

const tagOf = (value) => Object.prototype.toString.call(value);
const isError = (value) => value instanceof Error || tagOf(value) === '[object Error]';

function show(value) {
  const text = JSON.stringify(value, (_, member) =>
    member === undefined ? '(undefined)' : isError(member) ? `(${member})` : member,
  );
  return text && text.length > 600 ? text.slice(0, 600) + '…' : text;
}

/** Arrays and ordinary objects are compared by their keys. Any other, such as an error, equals only itself. */
function isSame(a, b) {
  if (a === b) return true;
  if (tagOf(a) !== tagOf(b) || !/ (Object|Array)]/.test(tagOf(a)) || isError(a) || isError(b)) return false;
  const keys = Object.keys(a);
  return keys.length === Object.keys(b).length && keys.every((key) => key in b && isSame(a[key], b[key]));
}

export function ok(value, what) {
  if (!value) throw new Error(`Expected: ${what}`);
}

export function equal(actual, expected) {
  if (!isSame(actual, expected)) throw new Error(`Expected ${show(expected)} but got ${show(actual)}`);
}

export function matches(text, pattern) {
  ok(typeof text === 'string' && pattern.test(text), `${show(text)} matches ${pattern}`);
}

/** Gives what `action` throws. */
export function thrownBy(action) {
  try {
    action();
  } catch (exception) {
    return exception;
  }
  throw new Error(`Expected a throw from ${action}`);
}

/** Gives what `promise` rejects with. */
export function rejectionOf(promise) {
  return promise.then(
    (value) => Promise.reject(new Error(`Expected a rejection but got ${show(value)}`)),
    (reason) => reason,
  );
}

/** Runs a loop to its end. Gives the data of its events, and what it threw. */
export async function drain(events) {
  const result = { data: [] };
  try {
    for await (const event of events) result.data.push(event.data);
  } catch (error) {
    result.error = error;
  }
  return result;
}
