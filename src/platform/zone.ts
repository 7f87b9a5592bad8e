import { optionalGlobal } from './scope.js';

/**
 * zone.js, which Angular uses, ties each timer, request and listener to the zone that set it up. There
 * each one costs a round of change detection, and one that is pending keeps the app from being stable.
 */
interface Zone {
  run<Result>(callback: (...values: never[]) => Result, self: unknown, values: unknown[]): Result;
}

type Callback = (...values: never[]) => unknown;

/**
 * Ties `callback` to a zone: `root` for our own work, and `current` for a callback that the caller has
 * just given us. Without zone.js, it returns `callback` itself.
 */
export function inZone<Given extends Callback | null | undefined>(
  name: 'root' | 'current',
  callback: Given,
): Given {
  const zone = (optionalGlobal('Zone') as Record<string, Zone | undefined> | undefined)?.[name];
  if (!zone?.run || !callback) return callback;
  return function (this: unknown, ...values: unknown[]) {
    return zone.run(callback, this, values);
  } as Callback as Given;
}

/** The browser's own `addEventListener`. That of zone.js runs all listeners in one, with no microtasks between. */
export function unpatchedAddEventListener(target: EventTarget): EventTarget['addEventListener'] {
  return (
    (target as { __zone_symbol__addEventListener?: never }).__zone_symbol__addEventListener ||
    target.addEventListener
  );
}
