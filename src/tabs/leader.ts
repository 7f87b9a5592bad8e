import { connect, type Connection } from '../connection/connection.js';
import type { Settings } from '../connection/settings.js';
import { reportException } from '../platform/scope.js';
import { packError, type Position, type Report } from './messages.js';

/** Holds the real connection, and reports what it does in batches, one at a time. */
export class Leader {
  private readonly connection: Connection;
  private batch: Report[] = [];
  private isAwaitingTurn = true;

  constructor(
    settings: Settings,
    position: Position,
    private readonly relay: (reports: Report[], serverRetry: number | undefined) => void,
  ) {
    const report = (each: Report): void => void this.batch.push(each);
    this.connection = connect(
      {
        ...settings,
        lastEventId: position.lastEventId,
        reconnectInterval: position.serverRetry ?? settings.reconnectInterval,
        // These are each member's own, and it calls them itself.
        signal: undefined,
        onEvent: undefined,
        onEnd: undefined,
        onComment: (text) => report({ type: 'comment', text }),
      },
      {
        onReady: () => void Promise.resolve().then(() => this.isAwaitingTurn || this.sendBatch()),
        onOpen: (origin) => report({ type: 'open', origin }),
        onEvent: (event) => report({ type: 'event', event }),
        onId: (id) => report({ type: 'id', id }),
        onError: (error, retryIn) => report({ type: 'error', error: packError(error), retryIn }),
        onEnd: () => report({ type: 'end' }),
        onException: reportException,
      },
    );
  }

  /** Call it when the last batch has come back and been delivered, so that slow listeners slow the reading. */
  sendBatch(): void {
    while (this.connection.deliverNext());
    const { batch } = this;
    this.isAwaitingTurn = batch.length > 0;
    this.batch = [];
    if (batch.length) this.relay(batch, this.connection.serverRetry);
  }

  close(): void {
    this.connection.close();
  }
}
