type Listener = () => void;

/** Node warns of a leak at a signal's eleventh listener, so all of ours on one signal stand behind one. */
const groups = new WeakMap<AbortSignal, { listeners: Set<Listener>; callAll: Listener }>();

export function addAbortListener(signal: AbortSignal | null | undefined, listener: Listener): void {
  if (!signal) return;
  if (!groups.has(signal)) {
    const listeners = new Set<Listener>();
    // A copy, since a listener may connect again, and add itself once more.
    const callAll = (): void => [...listeners].forEach((each) => listeners.has(each) && each());
    groups.set(signal, { listeners, callAll });
    signal.addEventListener('abort', callAll);
  }
  groups.get(signal)!.listeners.add(listener);
}

export function removeAbortListener(signal: AbortSignal | null | undefined, listener: Listener): void {
  const group = signal && groups.get(signal);
  if (!group?.listeners.delete(listener) || group.listeners.size) return;
  groups.delete(signal!);
  signal!.removeEventListener('abort', group.callAll);
}
