/** What the listener router and its client agree on. */

/** The events that a listener gets. */
export interface ListenerEventMap {
  /** The server has accepted a connection for this id. */
  registered: { id: string };
  /** A task has finished. */
  'task.completed': { taskId: string; result?: unknown };
  /** The number of listeners has changed. Sent only by a registry with `announceChanges`. */
  'listeners.changed': { count: number };
  /** Events were lost after this id. */
  'channel.gap': { lastEventId: string };
}

/** The routes' prefix, with a slash at each end. */
export function resolvePrefix(prefix: string | null | undefined): string {
  const path = prefix ?? '/sse/';
  if (typeof path !== 'string' || !/^[\w./~-]*$/.test(path)) {
    throw new TypeError('prefix must be a plain path such as /sse/.');
  }
  return `/${path}/`.replace(/\/+/g, '/');
}
