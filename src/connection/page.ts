import { scope } from '../platform/scope.js';

type PageEvents = WindowEventMap & { freeze: Event; resume: Event; visibilitychange: Event };

/** Handlers by the type of event. */
export type PageHandlers = { [Type in keyof PageEvents]?: (event: PageEvents[Type]) => unknown };

/** Follows the life of the page or worker, if there is one. Returns the function that stops. */
export function watchPage(handlers: PageHandlers): (() => void) | undefined {
  if (!scope.location || !scope.addEventListener) return undefined;

  function handle(event: Event): void {
    // Capturing also hears an element's own event of the same name, such as a player's `resume`.
    if (event.target === event.currentTarget || event.target === scope.document)
      handlers[event.type as keyof PageEvents]!(event as never);
  }
  // While capturing, because `freeze` and `resume` are the document's, and do not bubble.
  const types = Object.keys(handlers);
  types.forEach((type) => scope.addEventListener(type, handle, true));
  return () => types.forEach((type) => scope.removeEventListener(type, handle, true));
}
