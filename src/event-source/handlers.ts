/** The `on…` properties of one target, by the type of event. */
export type Handlers = Record<string, { callback: unknown; listener(event: Event): void } | undefined>;

/**
 * Sets an `on…` property (HTML 8.1.8.1, "Event handlers"). A handler keeps its place among the listeners
 * until it is set to null.
 */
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
    target.addEventListener(type, handler.listener);
  }
}
