/** `<key><position>.<key><position>~<check>`, as `server/hub/cursor.ts` writes it in every release. */
const HUB_ID = /^((?:[\da-z]{10}\d+-[\da-f]+[.~])+)[\da-z]{5}$/;

/**
 * A text that is the same for two ids if the same events follow both. A hub's id lists its channels in the
 * order of the route's names, which may differ from one request to the next.
 */
export function placeOf(id: string): string {
  return HUB_ID.exec(id)?.[1]!.split(/[.~]/).sort().join('.') ?? id;
}
