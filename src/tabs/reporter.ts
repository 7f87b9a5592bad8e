import { connect, type Connection } from '../connection/connection.js';
import type { Settings } from '../connection/settings.js';
import { reportException } from '../platform/scope.js';
import { packError, type Position, type Report } from './messages.js';

/** A real connection that says what it does in reports. It reads no faster than they are taken. */
export class Reporter {
  private readonly connection: Connection;
  private reports: Report[] = [];

  constructor(settings: Settings, from: Partial<Position>, onReady: () => void) {
    const report = (each: Report): void => void this.reports.push(each);
    this.connection = connect(
      {
        ...settings,
        lastEventId: from.lastEventId,
        // These are each source's own, and it calls them itself.
        signal: undefined,
        onEvent: undefined,
        onEnd: undefined,
        onComment: (text) => report({ type: 'comment', text }),
      },
      {
        onReady: () => void Promise.resolve().then(onReady),
        onOpen: (origin) => report({ type: 'open', origin }),
        onEvent: (event) => report({ type: 'event', event }),
        onId: (id) => report({ type: 'id', id }),
        onError: (error, retryIn) => report({ type: 'error', error: packError(error), retryIn }),
        onEnd: () => report({ type: 'end' }),
        onException: reportException,
      },
    );
    this.connection.serverRetry = from.serverRetry;
  }

  get serverRetry(): number | undefined {
    return this.connection.serverRetry;
  }

  take(): Report[] {
    while (this.connection.deliverNext());
    return this.reports.splice(0);
  }

  close(): void {
    this.connection.close();
  }
}
