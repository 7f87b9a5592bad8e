export const LINE_END = /\r\n?|\n/g;

const toLines = (text: string): string => text.replace(LINE_END, '\ndata: ');
const tagOf = (value: object): string => Object.prototype.toString.call(value).slice(8, -1);

/** Wider typed arrays are lists of numbers, which JSON keeps. */
const BYTES = /^((Shared)?ArrayBuffer|DataView|Int8Array|Uint8(Clamped)?Array)$/;
/** JSON drops what these hold, whatever fields have been put on them. */
const CONTAINERS = /^((Weak)?(Map|Set)|Error|Blob|File|Request|Response|Generator|\w+Stream)$/;

/** What follows an event's first `data: `. Strings and UTF-8 bytes are text, and any other value is JSON. */
export function encodeData(data: unknown): string {
  if (typeof data === 'string') return toLines(data);
  if (typeof data !== 'object' || !data || Array.isArray(data)) return toJson(data);

  // By tag and not by `instanceof`, which fails for a value from another realm.
  const tag = tagOf(data);
  if (tag !== 'Object' && BYTES.test(tag)) return toLines(decode(data as Uint8Array));
  if (typeof (data as Date).toJSON === 'function') return toJson(data);

  if (!isContainer(data, tag)) {
    const json = toJson(data);
    if (json !== '{}' || !hasHiddenContent(data, tag)) return json;
  }
  const kind = tag === 'Object' ? 'object' : tag;
  throw new TypeError(`data must be a value that JSON can hold: await, read or convert this ${kind} first.`);
}

function isContainer(data: object, tag: string): boolean {
  const { then, pipe } = data as { then?: unknown; pipe?: unknown };
  if (typeof then === 'function' || typeof pipe === 'function' || Symbol.asyncIterator in data) return true;
  return data instanceof Error || (tag !== 'Object' && CONTAINERS.test(tag));
}

/** For an object with no fields: is it a built-in, an iterable, or a face of private fields? */
function hasHiddenContent(data: object, tag: string): boolean {
  if (tag !== 'Object' || Symbol.iterator in data) return true;
  const members = Object.getOwnPropertyDescriptors(Object.getPrototypeOf(data) ?? {});
  return Object.entries(members).some(([name, { get }]) => get && name !== '__proto__');
}

function decode(bytes: Uint8Array): string {
  const decoder = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });
  try {
    return decoder.decode(bytes);
  } catch (cause) {
    throw new TypeError('data must be whole UTF-8 text when it is bytes. Send others as base64.', { cause });
  }
}

function toJson(data: unknown): string {
  let cause: unknown;
  try {
    const json = JSON.stringify(data);
    if (json !== undefined) return json;
  } catch (exception) {
    cause = exception;
  }
  throw new TypeError('data must be a string, or a value that JSON can hold.', { cause });
}
