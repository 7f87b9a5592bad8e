import type { InspectOptions } from 'node:util';

type Inspect = (value: unknown, options: InspectOptions) => string;

/** Makes `console.log` show `members`, a list with spaces. Node's `Event` would show only its own four. */
export function showWhenLogged({ prototype }: { prototype: object }, members: string): void {
  function describe(
    this: Record<string, unknown>,
    depth: number,
    options: InspectOptions,
    inspect: Inspect,
  ): string {
    const { name } = this.constructor;
    if (depth < 0) return `[${name}]`;
    const entries = `type ${members} defaultPrevented cancelable timeStamp`
      .split(' ')
      .map((member) => [member, this[member]])
      .filter(([, value]) => value !== undefined);
    return `${name} ${inspect(Object.fromEntries(entries), { ...options, depth })}`;
  }

  Object.defineProperty(prototype, Symbol.for('nodejs.util.inspect.custom'), {
    value: describe,
    writable: true,
    configurable: true,
  });
}
