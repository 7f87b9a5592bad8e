import { checkHeaders, type CheckedHeaders } from '../options/headers.js';
import { whenSettled } from '../platform/scope.js';
import { isLocalUrl, isWebUrl, pageOrigin } from '../platform/url.js';
import { EventSourceError } from '../protocol/error.js';
import { requestError, type Exchange, type ResponseHead } from '../transport/transport.js';
import { sendWithCorsDiagnosis, type CorsReceiver } from './cors.js';
import { Deadline } from './deadline.js';
import { MAX_ERROR_BODY_BYTES, MAX_ERROR_BODY_WAIT, toHttpError, type HttpFailure } from './http-failure.js';
import { trialLimit } from './polling.js';
import { buildRequest, type EarlierAttempts } from './request.js';
import { retryHint, type Ending } from './retry-policy.js';
import type { Settings } from './settings.js';

/** One request, seen through to an open stream or to an error. */
export interface Attempt extends Exchange {
  start(): void;
  /** The device may have slept through a time limit. */
  checkClock(): void;
}

/** It hears nothing after `onEnd`, `onFailure` or `abort()`. */
export interface AttemptListener {
  /** CORS has blocked the id's header, so the attempt goes on with the id in the query. */
  onIdInQuery(error: EventSourceError): void;
  onOpen(head: ResponseHead): void;
  onText(text: string): void;
  /** The server ended the stream in good order. A trial with no body ends without having opened. */
  onEnd(): void;
  onFailure(error: EventSourceError, ending: Ending): void;
}

/** While `failing`, it reads the body of a response that is no stream, for the error. */
type Phase = 'requesting' | 'reading' | 'paused' | 'failing' | 'over';

export function createAttempt(
  settings: Settings,
  earlier: EarlierAttempts,
  listener: AttemptListener,
): Attempt {
  const { url, headers, connectTimeout, heartbeatTimeout, timeout } = settings;
  let phase: Phase = 'requesting';
  let exchange: Exchange | undefined;
  let accepted: ResponseHead | undefined;
  const isTrial = settings.purpose === 'trial';
  let awaitsFirstByte = isTrial;
  let isInsideLine = false;
  const heartbeat = new Deadline();
  /** For the phase as a whole: the wait for a response, the life of a stream, or the body of an error. */
  const deadline = new Deadline();
  let reportHttpFailure: () => void;
  let errorBody = '';

  function start(): void {
    const failHeaders = (exception: unknown): void => cannotSend('headers() threw', exception, 'failure');
    const failCheck = (exception: unknown): void => cannotSend('its headers are not valid', exception);
    watchHeartbeat();
    if (!isFetchable(settings)) {
      fail(requestError(`${url.split(':')[0]}: URLs cannot be fetched`), 'final');
    } else if (typeof headers === 'function') {
      whenSettled(headers, (own) => whenSettled(() => checkHeaders(own), send, failCheck), failHeaders);
    } else {
      send(headers);
    }
  }

  function send(own: CheckedHeaders): void {
    if (isOver()) return;
    earlier.lastEventId ??= own.lastEventId;
    deadline.set(connectTimeout, onConnectTimeout);
    try {
      const request = buildRequest(settings, earlier, own.values);
      exchange = pageOrigin()
        ? sendWithCorsDiagnosis(request, receiver, settings, earlier)
        : settings.transport.send(request, receiver);
      // A custom fetch may have closed the connection before there was an exchange to abort.
      if (isOver()) exchange.abort();
    } catch (exception) {
      cannotSend('the transport threw', exception);
    }
  }

  function cannotSend(reason: string, exception: unknown, ending: Ending = 'final'): void {
    fail(requestError(reason + '; see the cause', exception), ending);
  }

  function validateResponse(head: ResponseHead, timeLeft: number): void {
    if (isOver()) return;
    const failure = settings.validateResponse(head);
    if (failure) return failWithBody(head, failure);

    accepted = head;
    phase = 'paused';
    if (awaitsFirstByte) deadline.set(timeLeft, onConnectTimeout);
    else open();
    setPace('reading');
  }

  function open(): void {
    awaitsFirstByte = false;
    deadline.set(timeout, () =>
      fail(
        new EventSourceError('timeout', `The connection was open for ${timeout} ms (timeout).`),
        'renewal',
      ),
    );
    listener.onOpen(accepted!);
  }

  function failWithBody(head: ResponseHead, failure: HttpFailure): void {
    if (isOver()) return;
    // A response that `onResponse` has refused stays refused, whatever its status.
    const ending = 'cause' in failure ? 'final' : 'failure';
    if (ending === 'failure') failure.message += retryHint(settings.reconnect, head.status);
    reportHttpFailure = () => fail(toHttpError(failure, head, errorBody), ending);
    phase = 'failing';
    deadline.set(MAX_ERROR_BODY_WAIT, reportHttpFailure);
    exchange!.resume();
  }

  const receiver: CorsReceiver = {
    onIdInQuery: listener.onIdInQuery,
    onResponse(head) {
      if (isOver()) return;
      const timeLeft = deadline.timeLeft();
      clearDeadlines();
      whenSettled(
        () => settings.onResponse?.(head),
        () => validateResponse(head, timeLeft),
        (cause) =>
          failWithBody(head, {
            kind: 'http',
            message: `onResponse threw for the response (${head.status}); see the cause.`,
            cause,
          }),
      );
    },
    onText(text) {
      if (phase === 'failing') {
        if ((errorBody += text).length >= MAX_ERROR_BODY_BYTES) reportHttpFailure();
      } else if (!isOver()) {
        if (isTrial && text) isInsideLine = !/[\r\n]/.test(text.slice(-1));
        watchHeartbeat();
        if (awaitsFirstByte && text) open();
        if (!awaitsFirstByte) listener.onText(text);
      }
    },
    onEnd() {
      if (phase === 'failing') return reportHttpFailure();
      if (isOver()) return;
      abort();
      listener.onEnd();
    },
    onFailure(error, isFinal) {
      if (phase === 'failing') reportHttpFailure();
      else fail(error, isFinal || isLocalUrl(url) ? 'final' : 'failure');
    },
  };

  function setPace(pace: 'reading' | 'paused'): void {
    const previous = phase;
    if (previous !== 'reading' && previous !== 'paused') return;
    phase = pace;
    // Also when nothing changes: the time that listeners took is not the server's silence.
    watchHeartbeat();
    if (pace !== previous) exchange![pace === 'paused' ? 'pause' : 'resume']();
  }

  /** Silence only counts against the server while we are listening. */
  function watchHeartbeat(): void {
    if (!heartbeatTimeout && !isTrial) return;
    const limit = mayBeHeldInLine() ? trialLimit(heartbeatTimeout) : heartbeatTimeout;
    heartbeat.set(phase === 'paused' ? 0 : limit, onSilence);
  }

  /** nginx passes on each full buffer, and holds the rest. With no id, a poll could not ask for that rest. */
  function mayBeHeldInLine(): boolean {
    return isInsideLine && !!earlier.lastEventId;
  }

  function onConnectTimeout(): void {
    timeOut('connectTimeout');
  }

  function onSilence(): void {
    timeOut('heartbeatTimeout');
  }

  function timeOut(option: 'connectTimeout' | 'heartbeatTimeout'): void {
    const span = `for ${settings[option]} ms (${option}).`;
    const what = exchange ? describeSilence(span, accepted) : `headers() gave no result ${span}`;
    const isHeld = (awaitsFirstByte && exchange) || mayBeHeldInLine();
    fail(new EventSourceError('timeout', `Timed out: ${what}`), isHeld ? 'held' : 'failure');
  }

  function fail(error: EventSourceError, ending: Ending): void {
    if (isOver()) return;
    abort();
    listener.onFailure(error, ending);
  }

  function abort(isComplete?: boolean): void {
    if (isOver()) return;
    phase = 'over';
    clearDeadlines();
    exchange?.abort(isComplete);
  }

  function clearDeadlines(): void {
    heartbeat.clear();
    deadline.clear();
  }

  function isOver(): boolean {
    return phase === 'over';
  }

  return {
    start,
    abort,
    pause: () => setPace('paused'),
    resume: () => setPace('reading'),
    checkClock() {
      heartbeat.checkClock();
      deadline.checkClock();
    },
  };
}

/** Names what else than a dead server may have held the bytes back. */
function describeSilence(span: string, head: ResponseHead | undefined): string {
  if (!head) return `no response came ${span} If the server is up, a proxy may be buffering the stream.`;
  return (head.headers.get('content-encoding') || 'identity') === 'identity'
    ? `the server sent nothing ${span}`
    : `nothing came ${span} The response has a Content-Encoding, and compression may be holding events back.`;
}

function isFetchable({ url, transport }: Settings): boolean {
  if (isWebUrl(url) || transport.isCustom) return true;
  // An app that is served from a scheme of its own can fetch from it.
  return transport.name !== 'node' && (isLocalUrl(url) || url.indexOf(pageOrigin() + '/') === 0);
}
