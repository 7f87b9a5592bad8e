import { scope } from '../platform/scope.js';

export interface PageListener {
  /** The page is going into the back-forward cache. */
  onSuspend?(): void;
  /** The page has come back from it. */
  onRestore?(): void;
  onFreeze?(): void;
  onThaw?(): void;
  onOnline?(): void;
  /** Firefox is about to load another page, and to cut this one's fetches. The page may yet stay. */
  onLeave?(): void;
  /** The page's Content-Security-Policy has blocked or reported something. */
  onViolation?(event: SecurityPolicyViolationEvent): void;
}

const CALLS: Record<string, keyof PageListener> = {
  pagehide: 'onSuspend',
  pageshow: 'onRestore',
  freeze: 'onFreeze',
  resume: 'onThaw',
  online: 'onOnline',
  securitypolicyviolation: 'onViolation',
};

/** Follows the life of the page or worker, if there is one. Gives the function that stops. */
export function watchPage(listener: PageListener): (() => void) | undefined {
  if (!scope.location || !scope.addEventListener) return undefined;
  if (/Firefox/.test(scope.navigator?.userAgent)) CALLS.beforeunload = 'onLeave';

  function onEvent(event: Event): void {
    if (!/^page/.test(event.type) || (event as PageTransitionEvent).persisted)
      listener[CALLS[event.type]!]?.(event as SecurityPolicyViolationEvent);
  }

  // While capturing, because `freeze` and `resume` are the document's, and do not bubble.
  const types = Object.keys(CALLS);
  types.forEach((type) => scope.addEventListener(type, onEvent, true));
  return () => types.forEach((type) => scope.removeEventListener(type, onEvent, true));
}
