import type { ResponseHeaders } from './error.js';

/** Returns a `Headers`-like view of values that are keyed by lower-case names. */
export function toResponseHeaders(values: Record<string, string | string[] | undefined>): ResponseHeaders {
  const has = (name: string): boolean => Object.keys(values).indexOf(name.toLowerCase()) >= 0;
  const get = (name: string): string | null =>
    has(name) ? ([] as string[]).concat(values[name.toLowerCase()]!).join(', ') : null;
  return {
    get,
    has,
    forEach: (visit) => Object.keys(values).forEach((name) => visit(get(name)!, name)),
  };
}

/** The key under which request `headers` hold `name`, in whatever case. */
export function findHeader(headers: Record<string, string>, name: string): string | undefined {
  return Object.keys(headers).filter((key) => key.toLowerCase() === name.toLowerCase())[0];
}

/** Adds a header unless the caller has set it. */
export function setDefaultHeader(headers: Record<string, string>, name: string, value: string): void {
  if (!findHeader(headers, name)) headers[name] = value;
}

/** A copy of `headers` without those whose names match. */
export function withoutHeaders(headers: Record<string, string>, names: RegExp): Record<string, string> {
  const kept: Record<string, string> = {};
  for (const name in headers) if (!names.test(name)) kept[name] = headers[name]!;
  return kept;
}
