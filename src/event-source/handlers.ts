import { BaseEvent, BaseEventTarget } from './base.js';

/** The `on…` properties of one target, by the type of event. */
export type Handlers = Record<string, { callback: unknown; listener(event: Event): void } | undefined>;

let platformCallsHandlers: boolean | undefined;

/** Sets an `on…` property. A handler keeps its place among the listeners until it is set to null. */
export function setHandler(target: EventTarget, handlers: Handlers, type: string, callback: unknown): void {
  const current = handlers[type];
  if (typeof callback !== 'function') {
    if (current) target.removeEventListener(type, current.listener);
    handlers[type] = undefined;
  } else if (current) {
    current.callback = callback;
  } else {
    const handler = {
      callback,
      listener: (event: Event): void => handler.callback.call(target, event),
    };
    handlers[type] = handler;
    platformCallsHandlers ??= detectPlatformCalls();
    if (!platformCallsHandlers) target.addEventListener(type, handler.listener);
  }
}

/** The `EventTarget` of workerd calls `on…` properties itself, so a listener would run them twice. */
function detectPlatformCalls(): boolean {
  let isCalled = false;
  const target = new BaseEventTarget() as EventTarget & { ontest?: () => void };
  target.ontest = () => void (isCalled = true);
  target.dispatchEvent(new BaseEvent('test'));
  return isCalled;
}
