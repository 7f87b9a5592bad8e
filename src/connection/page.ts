import { scope } from '../platform/scope.js';

export interface PageListener {
  /** The page is going into the back-forward cache. */
  onSuspend(): void;
  /** The page has come back from it. */
  onRestore(): void;
  onOnline(): void;
}

/** Follows the life of the page or worker, if there is one. Gives the function that stops. */
export function watchPage(listener: PageListener): (() => void) | undefined {
  if (!scope.location || !scope.addEventListener) return undefined;

  const types = ['pagehide', 'pageshow', 'online'];
  function onEvent(event: Event): void {
    if (event.type === 'online') listener.onOnline();
    else if (!(event as PageTransitionEvent).persisted) return;
    else if (event.type === 'pagehide') listener.onSuspend();
    else listener.onRestore();
  }

  types.forEach((type) => scope.addEventListener(type, onEvent));
  return () => types.forEach((type) => scope.removeEventListener(type, onEvent));
}
