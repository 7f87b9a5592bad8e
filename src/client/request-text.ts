import { createAttempt } from '../connection/attempt.js';
import type { ConnectionOptions } from '../connection/options.js';
import { createResponseValidator, isSuccess } from '../connection/http-failure.js';
import type { Ending } from '../connection/retry-policy.js';
import { resolveSettings } from '../connection/settings.js';

/**
 * Makes one ordinary request, with a stream's headers and transport. Resolves with the text of a 2xx.
 * Before it rejects, `onFailure` hears whether the same request would fail again.
 */
export function requestText(
  url: string,
  options: ConnectionOptions,
  onFailure?: (ending: Ending) => void,
): Promise<string> {
  return new Promise((resolve, reject) => {
    const settings = resolveSettings(url, {
      ...options,
      body: null,
      reconnect: false,
      polling: false,
      timeout: null,
      onResponse: null,
    });
    let text = '';
    createAttempt(
      {
        ...settings,
        accept: '*/*',
        validateResponse: createResponseValidator({ checkContentType: false }, isSuccess),
      },
      { lastEventId: '' },
      {
        onIdInQuery() {},
        onOpen() {},
        onText: (more) => (text += more),
        onEnd: () => resolve(text),
        onFailure(error, ending) {
          onFailure?.(ending);
          reject(error);
        },
      },
    ).start();
  });
}
