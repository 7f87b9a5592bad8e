interface Handler {
  callback?: (event: Event) => unknown;
  listener(event: Event): unknown;
}

/** The `on…` properties of one target, by the type of event. */
export type Handlers = Record<string, Handler | undefined>;

/**
 * Sets an `on…` property (HTML 8.1.8.1, "Event handlers"). A handler keeps its place among the listeners
 * until it is set to null.
 */
export function setHandler(target: EventTarget, handlers: Handlers, type: string, callback: unknown): void {
  const handler: Handler = handlers[type] || { listener: (event) => handler.callback?.call(target, event) };
  if (typeof callback === 'function') {
    // Only once, since a subclass's `addEventListener` may wrap the listener, and so not know it again.
    if (!handlers[type]) target.addEventListener(type, handler.listener);
    handlers[type] = handler;
    handler.callback = callback as Handler['callback'];
  } else {
    target.removeEventListener(type, handler.listener);
    handlers[type] = undefined;
  }
}

/**
 * Whether the platform's `dispatchEvent` calls a target's `on…` properties itself, as those of workerd and
 * happy-dom 20.0 do. A handler, which is a listener too, would then run twice.
 */
export function platformCallsHandlers(): boolean {
  let isCalled = false;
  const target = Object.assign(new EventTarget(), { onopen: () => (isCalled = true) });
  target.dispatchEvent(new Event('open'));
  return isCalled;
}
