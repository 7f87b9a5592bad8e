import { errorMonitor } from 'node:events';

interface Emitter {
  on?(event: string | symbol, listener: (error: Error) => void): unknown;
}

/** A client gets its listeners once, however many stores use it. */
const lastErrors = new WeakMap<object, Error | undefined>();

/** Returns a function that tells the client's last error since it was ready. Handling errors stays up to the app. */
export function lastErrorOf(client: object): () => Error | undefined {
  if (!lastErrors.has(client)) {
    const emitter = client as Emitter;
    lastErrors.set(client, undefined);
    emitter.on?.(errorMonitor, (error) => lastErrors.set(client, error));
    emitter.on?.('ready', () => lastErrors.set(client, undefined));
  }
  return () => lastErrors.get(client);
}
