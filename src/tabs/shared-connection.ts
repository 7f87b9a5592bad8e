import {
  CLOSED,
  connect,
  CONNECTING,
  OPEN,
  type Connection,
  type ConnectionObserver,
  type ReadyState,
} from '../connection/connection.js';
import { Inbox } from '../connection/inbox.js';
import type { Settings } from '../connection/settings.js';
import { addAbortListener, removeAbortListener } from '../platform/abort.js';
import { scope, whenSettled } from '../platform/scope.js';
import { ReportStream } from './report-stream.js';
import { PROTOCOL_VERSION, unpackError, type Report } from './messages.js';

/** A connection whose events come from its group, or where there can be none, from the server. */
export class SharedConnection implements Connection {
  private own: Connection | undefined;
  private stream: ReportStream | undefined;
  private readonly inbox: Inbox;
  private readonly seen: Pick<Connection, 'readyState' | 'lastEventId'>;

  constructor(
    private readonly settings: Settings,
    private readonly observer: ConnectionObserver,
    key: string,
  ) {
    this.inbox = new Inbox(observer);
    this.seen = { readyState: CONNECTING, lastEventId: settings.lastEventId };
    if (!scope.navigator?.locks || !scope.BroadcastChannel || !scope.crypto?.subtle) {
      this.goAlone();
    } else if (settings.signal?.aborted) {
      this.close();
    } else {
      addAbortListener(settings.signal, this.close);
      nameOfGroup(settings, key).then(this.join).catch(this.goAlone);
    }
  }

  get readyState(): ReadyState {
    return (this.own ?? this.seen).readyState;
  }

  get lastEventId(): string | undefined {
    return (this.own ?? this.seen).lastEventId;
  }

  get isShared(): boolean {
    return !this.own;
  }

  get isLeader(): boolean {
    return this.own ? this.readyState !== CLOSED : !!this.stream?.isLeader;
  }

  deliverNext(): number {
    if (this.own) return this.own.deliverNext();
    (this.inbox.take() as (() => void) | undefined)?.();
    if (!this.inbox.size()) this.stream?.pull();
    return this.inbox.size();
  }

  readonly close = (): void => {
    this.seen.readyState = CLOSED;
    this.own?.close();
    this.stream?.close();
    this.inbox.clear();
    removeAbortListener(this.settings.signal, this.close);
  };

  private readonly goAlone = (): void => {
    if (this.readyState === CLOSED) return;
    this.close();
    this.own = connect({ ...this.settings, lastEventId: this.seen.lastEventId }, this.observer);
  };

  private readonly join = (name: string): void => {
    if (this.readyState === CLOSED) return;
    this.stream = new ReportStream(name, this.settings, {
      onReports: (reports) => reports.forEach((report) => this.inbox.add(() => this.deliver(report))),
      isBusy: () => this.inbox.size() > 0,
      onForbidden: this.goAlone,
    });
  };

  private deliver(report: Report): void {
    const { seen, observer, settings } = this;
    const guarded = (callback: () => void): void => whenSettled(callback, () => {}, observer.onException);
    switch (report.type) {
      case 'open': {
        // A change of leader is not an event.
        if (seen.readyState === OPEN) return;
        seen.readyState = OPEN;
        return observer.onOpen(report.origin);
      }
      case 'event':
        // The leader's own connection has written its lines.
        if (!this.isLeader) settings.debug?.('shared event', report.event.type);
        seen.lastEventId = report.event.lastEventId;
        guarded(() => settings.onEvent?.(report.event));
        if (seen.readyState !== CLOSED) observer.onEvent(report.event);
        return;
      case 'id':
        seen.lastEventId = report.id;
        return;
      case 'comment':
        return guarded(() => settings.onComment?.(report.text));
      case 'error':
        if (report.retryIn === undefined) this.close();
        else seen.readyState = CONNECTING;
        return observer.onError(unpackError(report.error), report.retryIn);
      case 'end':
        this.close();
        return guarded(() => settings.onEnd?.());
    }
  }
}

/** A hash, because any script of the origin can list lock names, and URLs carry tokens. */
async function nameOfGroup({ url, request }: Settings, key: string): Promise<string> {
  const { method, credentials } = request;
  const withCredentials = credentials === 'omit' ? null : credentials === 'include';
  const identity = new TextEncoder().encode(JSON.stringify([url, method, withCredentials, key]));
  const hash = new Uint8Array(await crypto.subtle.digest('SHA-256', identity));
  return `headwater-sse:${PROTOCOL_VERSION}:${btoa(String.fromCharCode(...hash))}`;
}
