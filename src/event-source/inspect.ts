/** A browser's tools show an event's members unasked. `inspect.node.ts` makes Node do the same. */
export function showWhenLogged(_class: { prototype: object }, _members: string): void {}
