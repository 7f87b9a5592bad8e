import { readOption } from '../options/validate.js';
import { scope, whenSettled } from '../platform/scope.js';
import type { EventSourceError } from '../protocol/error.js';
import type { ChosenTransport } from './choose-transport.js';
import type { ConnectionOptions } from './options.js';
import { bareUrl } from './request.js';

/** Writes one line: our own words, and then any text of the server's, quoted. It never throws. */
export type Debug = (words: string, text?: string) => void;

const MAX_QUOTED = 200;

export function readDebug(options: ConnectionOptions): Debug | undefined {
  const write = readOption(options, 'debug', 'function');
  const ignore = (): void => {};
  return (
    write &&
    ((words, text) => {
      const line = text === undefined ? words : words + ' ' + quote(text);
      // The `console.log` of an old engine throws for any other `this`.
      whenSettled(() => write.call(scope.console, line), ignore, ignore);
    })
  );
}

/** Adds a line for each request and each response, those of CORS probes too. */
export function withDebug(transport: ChosenTransport, debug: Debug | undefined): ChosenTransport {
  if (!debug) return transport;
  return {
    ...transport,
    send(request, receiver) {
      const names = Object.keys(request.headers).join(', ');
      debug(`request ${request.method} ${bareUrl(request.url)} (${transport.name}; ${names})`);
      return transport.send(request, {
        ...receiver,
        onResponse(head) {
          debug(`response ${head.status}`, head.headers.get('content-type') || '');
          receiver.onResponse(head);
        },
      });
    },
  };
}

export function describeRetry({ message }: EventSourceError, retryIn: number | undefined): string {
  return `${retryIn === undefined ? 'closed' : `reconnect in ${retryIn} ms`}: ${message}`;
}

function quote(text: string): string {
  // JSON leaves these as they are, though they cannot be seen, and a terminal obeys some of them.
  const quoted = JSON.stringify(text.slice(0, MAX_QUOTED)).replace(
    /[\x7f-\xa0\u2028\u2029\ufeff]/g,
    (character) => '\\u' + (0x10000 + character.charCodeAt(0)).toString(16).slice(1),
  );
  return text.length > MAX_QUOTED ? quoted + '...' : quoted;
}
