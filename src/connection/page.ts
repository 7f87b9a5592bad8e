import { scope } from '../platform/scope.js';

export interface PageListener {
  /** The page is going into the back-forward cache. */
  onSuspend?(): void;
  /** The page has come back from it. */
  onRestore?(): void;
  onFreeze?(): void;
  onThaw?(): void;
  onOnline?(): void;
}

const CALLS: Record<string, keyof PageListener> = {
  pagehide: 'onSuspend',
  pageshow: 'onRestore',
  freeze: 'onFreeze',
  resume: 'onThaw',
  online: 'onOnline',
};

/** Follows the life of the page or worker, if there is one. Gives the function that stops. */
export function watchPage(listener: PageListener): (() => void) | undefined {
  if (!scope.location || !scope.addEventListener) return undefined;

  function onEvent(event: Event): void {
    if (!/^page/.test(event.type) || (event as PageTransitionEvent).persisted)
      listener[CALLS[event.type]!]?.();
  }

  // While capturing, because `freeze` and `resume` are the document's, and do not bubble.
  const types = Object.keys(CALLS);
  types.forEach((type) => scope.addEventListener(type, onEvent, true));
  return () => types.forEach((type) => scope.removeEventListener(type, onEvent, true));
}
