import { describeRetry } from '../connection/debug.js';
import { Retries, type Ending } from '../connection/retry-policy.js';
import { resolveSettings, type Settings } from '../connection/settings.js';
import { startTimer, type Timer } from '../platform/timer.js';
import { assertOption } from '../options/validate.js';
import { works } from '../platform/scope.js';
import { resolveUrl } from '../platform/url.js';
import { EventSourceError } from '../protocol/error.js';
import type { StreamEvent } from '../protocol/event.js';
import { resolvePrefix, type ListenerEventMap } from '../protocol/listener-routes.js';
import { defer, type Deferred } from './deferred.js';
import { EventClient, type EventClientOptions } from './event-client.js';
import { requestText } from './request-text.js';

/** The options of {@link connectListener}. Headers and the transport apply to all of its requests. */
export interface ListenerOptions extends Omit<
  EventClientOptions,
  'format' | 'method' | 'body' | 'lastEventId'
> {
  /** Where the server's routes are. Default `/sse/`. */
  prefix?: string | null;
}

/** The asking for an id, while it is under way. */
interface Application {
  retries: Retries;
  wait?: Timer;
}

const NOT_FOUND = 404;
/** How long, in ms, to wait for the server to unregister us. Failing that, it sweeps us. */
const FAREWELL_TIMEOUT = 5000;

/** Registers with a server's `ListenerRegistry` under `name`. Resolves with the client once it is connected. */
export async function connectListener(
  name: string,
  baseUrl: string | URL,
  options?: ListenerOptions | null,
): Promise<ListenerClient> {
  return new ListenerClient(name, baseUrl, options ?? {}).connect();
}

/** An `EventClient` that submits tasks, and hears when they finish. */
export class ListenerClient extends EventClient<ListenerEventMap> {
  private currentId = '';
  private readonly tasks = new Map<string, Deferred<unknown>>();
  private readonly urlOf: (...path: string[]) => string;
  private readonly makeIdUrl: string;
  private readonly settings: Settings;
  private application: Application | undefined;
  private hasRegistered = false;
  private farewell: Promise<void> = Promise.resolve();

  constructor(name: string, baseUrl: string | URL, options: ListenerOptions) {
    const base = resolveUrl(String(baseUrl) || '/');
    super(base, { ...options, format: 'auto' });
    const [, root, query] = /^([^?#]*?)\/*(\?[^#]*)?(?:#.*)?$/.exec(base)!;
    const prefix = resolvePrefix(options.prefix);
    this.urlOf = (...path) => root + prefix + path.map(encodeURIComponent).join('/') + (query ?? '');
    this.makeIdUrl = this.urlOf('make-id', checkSegment(name, 'name'));
    this.settings = resolveSettings(this.makeIdUrl, this.options);
  }

  /** The id that the server gave. It changes if the server has removed this listener, and on a new `connect()`. */
  get id(): string {
    return this.currentId;
  }

  /**
   * Submits a task, and resolves with its result. Rejects on an HTTP error, or if this listener closes
   * or is removed first. A task that is still pending is not submitted again.
   */
  async submitTask<Result = unknown>(taskId: string | number): Promise<Result> {
    const key = checkSegment(typeof taskId === 'number' ? String(taskId) : taskId, 'taskId');
    if (this.application) await this.connect();
    if (this.state === 'disconnected') throw new EventSourceError('ended', 'The listener is disconnected.');

    let task = this.tasks.get(key);
    if (!task) {
      // Before the request: the completion may come ahead of its response.
      this.tasks.set(key, (task = defer()));
      this.request(this.urlOf('submit-task', this.id, key), { method: 'PUT' }).catch((error) => {
        if (this.tasks.get(key) === task) this.tasks.delete(key);
        task!.reject(error);
      });
    }
    return task.promise as Promise<Result>;
  }

  /** The ids of all listeners. The router must have `debug: true`. */
  async fetchRegistrants(): Promise<string[]> {
    return JSON.parse(await this.request(this.urlOf('list-registrants')));
  }

  /** Has the server remove timed-out listeners now. Resolves with their ids. The router must have `debug: true`. */
  async triggerCleanup(): Promise<string[]> {
    return JSON.parse(await this.request(this.urlOf('trigger-cleanup')));
  }

  /** Closes at once, and unregisters. The promise tells when the server has heard, and never rejects. */
  override disconnect(): Promise<void> {
    super.disconnect();
    return this.farewell;
  }

  /** @internal */
  protected override openSource(): void {
    const { reconnect } = this.settings;
    // A first connect fails at once, unless told otherwise. A listener that has been swept is owed its reconnects.
    const mayRetry = this.hasRegistered || reconnect?.rule === 'always';
    const application = (this.application = { retries: new Retries(mayRetry ? reconnect : undefined) });
    this.hasRegistered = false;
    if (!this.options.signal?.aborted) void this.apply(application);
  }

  /** @internal */
  protected override deliver(event: StreamEvent<unknown>): void {
    if (event.type === 'registered') {
      this.hasRegistered = true;
    } else if (event.type === 'task.completed') {
      const { taskId, result } = event.data as ListenerEventMap['task.completed'];
      this.tasks.get(taskId)?.resolve(result);
      this.tasks.delete(taskId);
    } else if (event.type === 'channel.gap') {
      this.rejectTasks(
        new EventSourceError('ended', "The server has lost some of this listener's completions."),
      );
    }
    super.deliver(event);
  }

  /** @internal */
  protected override fail(error: EventSourceError, retryIn: number | undefined): void {
    // A 404 for an id that has never worked is no sweep, and a new id would fare no better.
    if (error.status !== NOT_FOUND || !this.hasRegistered) return super.fail(error, retryIn);
    this.closeSource();
    this.rejectTasks(new EventSourceError('ended', 'The server removed this listener.', { cause: error }));
    this.openSource();
    super.fail(error, 0);
  }

  /** @internal */
  protected override onStop(error: EventSourceError): void {
    if (!this.application) this.unregister(this.id);
    clearTimeout(this.application?.wait);
    this.application = undefined;
    this.hasRegistered = false;
    this.rejectTasks(error);
  }

  private async apply(application: Application): Promise<void> {
    let ending: Ending = 'failure';
    try {
      const id = await requestText(this.makeIdUrl, this.options, (how) => (ending = how));
      if (this.application !== application) return this.unregister(id);
      this.currentId = id;
      this.target = this.urlOf('register-listener', id);
      this.resumeId = '';
      super.openSource();
      this.application = undefined;
    } catch (exception) {
      if (this.application !== application) return;
      const error = exception as EventSourceError;
      const retryIn = application.retries.delayAfter(error, ending);
      this.settings.debug?.(describeRetry(error, retryIn));
      // The app's `reconnect` or `debug` function may have disconnected.
      if (this.application !== application) return;
      if (retryIn !== undefined) application.wait = startTimer(() => this.apply(application), retryIn);
      super.fail(error, retryIn);
    }
  }

  private unregister(id: string): void {
    const done = (): void => {};
    const url = this.urlOf('disconnect-registrant', id);
    this.farewell = this.request(url, { heartbeatTimeout: FAREWELL_TIMEOUT }).then(done, done);
  }

  private rejectTasks(error: EventSourceError): void {
    for (const { reject } of this.tasks.values()) reject(error);
    this.tasks.clear();
  }

  private request(url: string, options?: EventClientOptions): Promise<string> {
    return requestText(url, { ...this.options, heartbeatTimeout: null, ...options });
  }
}

/** A URL takes `.` and `..` for steps along its path, however they are escaped. */
function checkSegment(value: string, name: string): string {
  const isText = typeof value === 'string' && works(() => encodeURIComponent(value));
  assertOption(isText && !/^\.\.?$/.test(value), name, 'be text that is not empty, . or ..');
  return value;
}
