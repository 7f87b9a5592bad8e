/** Listens to a signal of the caller's, if there is one. `abort.node.ts` takes this file's place in Node. */
export function addAbortListener(signal: AbortSignal | null | undefined, listener: () => void): void {
  signal?.addEventListener('abort', listener);
}

export function removeAbortListener(signal: AbortSignal | null | undefined, listener: () => void): void {
  signal?.removeEventListener('abort', listener);
}
