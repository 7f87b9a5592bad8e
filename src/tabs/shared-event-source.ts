import type { Connection, ConnectionObserver } from '../connection/connection.js';
import type { ConnectionOptions } from '../connection/options.js';
import type { Settings } from '../connection/settings.js';
import { checkHeaders, type RequestHeaders } from '../options/headers.js';
import { assertOption, readOption } from '../options/validate.js';
import { EventSource } from '../event-source/event-source.js';
import { CONNECT, shadow, STATE } from '../event-source/state.js';
import { SharedConnection } from './shared-connection.js';

/** The options of a {@link SharedEventSource}. */
export interface SharedOptions extends ConnectionOptions {
  /** Sources share only where this matches: a user's id, say. Required with `headers`, `body` or `fetch`. */
  key?: string | null;
}

/**
 * An `EventSource` that keeps one real connection for all tabs, workers and instances with the same
 * URL, `withCredentials` and `key`. The connection options of the one that leads apply.
 */
export class SharedEventSource extends EventSource {
  /**
   * Joins the sources that share `url`, or connects to it.
   * @throws as `EventSource` does, and a `TypeError` where `key` is required and missing.
   */
  constructor(...parameters: [url: string | URL, options?: SharedOptions | null]) {
    super(...parameters);
  }

  /** False where there are no Web Locks, so that this source has a connection of its own. */
  get shared(): boolean {
    return (this[STATE].connection as SharedConnection).isShared;
  }
  set shared(value: unknown) {
    shadow(this, 'shared', value);
  }

  /** Whether this instance holds the real connection. */
  get isLeader(): boolean {
    return (this[STATE].connection as SharedConnection).isLeader;
  }
  set isLeader(value: unknown) {
    shadow(this, 'isLeader', value);
  }

  /** @internal */
  protected override [CONNECT](
    settings: Settings,
    observer: ConnectionObserver,
    options: SharedOptions,
  ): Connection {
    const key = String(readOption(options, 'key', 'string', 'number') ?? '');
    const personal = (['headers', 'body', 'fetch'] as const).find((name) => options[name] != null);
    assertHasKey(key, personal);
    if (!key) settings.headers = withoutLaterHeaders(settings.headers as () => RequestHeaders);
    return new SharedConnection(settings, observer, key);
  }
}

function assertHasKey(key: string, personal: string | undefined): void {
  assertOption(key || !personal, 'key', `be given with ${personal}, so that two users never share a stream`);
}

/** Headers that are put on the source later need a key as much as those of the option do. */
function withoutLaterHeaders(
  read: () => RequestHeaders | PromiseLike<RequestHeaders>,
): () => Promise<RequestHeaders> {
  return async () => {
    const headers = await read();
    if (Object.keys(checkHeaders(headers).values).length) assertHasKey('', 'headers');
    return headers;
  };
}
