import { isReactNative } from '../platform/react-native.js';
import { scope } from '../platform/scope.js';
import { isLocalUrl } from '../platform/url.js';
import { createNodeTransport } from '../transport/builtin.js';
import { createFetchTransport, fetchStreamsAndAborts, hasRealFetch } from '../transport/fetch.js';
import { reactNativeTransport } from '../transport/react-native.js';
import type { Transport, TransportName } from '../transport/transport.js';
import { xhrTransport } from '../transport/xhr.js';
import type { ConnectionOptions } from './options.js';
import { assertOption, readOption } from '../options/validate.js';

export interface ChosenTransport {
  name: TransportName;
  send: Transport;
  /** A custom fetch may know schemes that the platform does not. */
  isCustom?: boolean;
}

export function chooseTransport(url: string, options: ConnectionOptions): ChosenTransport {
  const customFetch = readOption(options, 'fetch', 'function');
  const skipsVerification = readOption(options, 'rejectUnauthorized', 'boolean') === false;
  const nodeOption =
    (['proxy', 'https', 'agent'] as const).filter((key) => options[key])[0] ||
    (skipsVerification && 'rejectUnauthorized');
  const fetchOption = customFetch ? 'fetch' : options.dispatcher && 'dispatcher';

  const name = options.transport ?? (fetchOption ? 'fetch' : defaultName(url, !!nodeOption));
  assertOption(!fetchOption || name === 'fetch', fetchOption as string, "go with transport: 'fetch'");
  if (name === 'node' && createNodeTransport) return { name, send: createNodeTransport(options) };

  assertOption(!nodeOption, nodeOption as string, 'go with the Node transport');
  if (name === 'xhr' && scope.XMLHttpRequest)
    return { name, send: isReactNative ? reactNativeTransport : xhrTransport };
  // A test's stub of fetch may come with no `Response` or `TextDecoder`, so less is asked of a chosen fetch.
  assertOption(
    name === 'fetch' && (customFetch || (hasRealFetch() && scope.AbortController)),
    'transport',
    'be node, fetch or xhr, and work in this runtime',
  );
  return { name, send: createFetchTransport(customFetch), isCustom: !!customFetch };
}

function defaultName(url: string, needsNode: boolean): TransportName {
  // Bun and Deno load the build for Node, but their own fetch is the better client there.
  const suitsNode = !isLocalUrl(url) && !('Bun' in scope || 'Deno' in scope);
  if (createNodeTransport && (needsNode || suitsNode)) return 'node';
  return fetchStreamsAndAborts() ? 'fetch' : 'xhr';
}
