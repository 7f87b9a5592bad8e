import { startAttempt } from '../connection/attempt.js';
import type { ConnectionOptions } from '../connection/options.js';
import { refusalError } from '../connection/refusal.js';
import { resolveSettings } from '../connection/settings.js';
import type { ResponseHead } from '../transport/transport.js';

/** Makes one ordinary request, with a stream's headers and transport. Gives the text of a 2xx. */
export function requestText(url: string, options: ConnectionOptions): Promise<string> {
  return new Promise((resolve, reject) => {
    const settings = resolveSettings(url, {
      ...options,
      body: null,
      reconnect: false,
      timeout: null,
      onResponse: null,
      checkContentType: false,
    });
    let head: ResponseHead;
    let text = '';
    startAttempt(
      { ...settings, accept: '*/*', acceptsAnyStatus: true },
      { lastEventId: '', hasOpened: false },
      {
        onOpen: (given) => (head = given),
        onText: (more) => (text += more),
        onEnd() {
          if (head.status >= 200 && head.status < 300) return resolve(text);
          reject(
            refusalError({ kind: 'http', message: `The server refused with ${head.status}.` }, head, text),
          );
        },
        onFailure: reject,
      },
    );
  });
}
