import type { IncomingMessage } from 'node:http';

/** Every value of each header, by its name in lower case. Node's `headers` drops repeats of `Content-Type` and others. */
export function headerValues({ rawHeaders, headers }: IncomingMessage): Record<string, string[] | undefined> {
  const values: Record<string, string[]> = Object.create(null);
  for (let index = 0; index < rawHeaders.length; index += 2) {
    (values[rawHeaders[index]!.toLowerCase()] ??= []).push(rawHeaders[index + 1]!);
  }
  // A mock may set these alone.
  for (const name in headers) values[name] ??= [headers[name]!].flat();
  return values;
}
