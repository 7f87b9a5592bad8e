import { scope, works } from '../platform/scope.js';
import { FallbackEvent, FallbackEventTarget } from './fallback.js';
import { platformCallsHandlers } from './handlers.js';

/** The platform's classes are used as a pair or not at all: each accepts only its own kind. */
const isNative =
  // The EventTarget of jsdom swallows what a listener throws, a test's failed assertion included.
  !/jsdom/.test(scope.navigator?.userAgent) &&
  // In a Firefox content script, what a subclass of `Event` makes lacks the subclass's prototype.
  works(() => Reflect.construct(Event, ['test'], FallbackEvent) instanceof FallbackEvent) &&
  // The probe throws in an old engine, which cannot construct these classes.
  works(() => !platformCallsHandlers());

/** Makes `instanceof native` hold for what `subclass` makes, where the platform has that class. */
export function chainTo<Class extends { prototype: object }>(
  subclass: Class,
  native?: { prototype: object },
): Class {
  if (!native) return subclass;
  if (Object.setPrototypeOf) Object.setPrototypeOf(subclass.prototype, native.prototype);
  else (subclass.prototype as { __proto__?: object }).__proto__ = native.prototype;
  return subclass;
}

export const BaseEventTarget = (
  isNative ? EventTarget : chainTo(FallbackEventTarget, scope.EventTarget)
) as new () => EventTarget;

export const BaseEvent = (isNative ? Event : chainTo(FallbackEvent, scope.Event)) as new (
  type: string,
) => Event;
