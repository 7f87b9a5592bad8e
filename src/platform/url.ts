import { isReactNative } from './react-native.js';
import { optionalGlobal, scope, works } from './scope.js';

/** A host and port. Chromium's URL and the anchors of old engines let worse ones through. */
const VALID_WEB_ORIGIN = /^https?:\/\/(\[[\da-f:.]+\]|[^\s%:<>[\]^|]+)(:\d+)?$/i;

/**
 * Resolves `input` against the base URL of this page or worker.
 * @throws a `SyntaxError` DOMException when it is invalid.
 */
export function resolveUrl(input: string): string {
  let url = '';
  works(() => (url = parse(input)));
  const isValid = isWebUrl(url) ? VALID_WEB_ORIGIN.test(originOf(url)) : /^[a-z][\w+.-]*:/i.test(url);
  if (isValid) return url;
  throw syntaxError(scope.location ? 'The URL is invalid.' : 'The URL is invalid, or not absolute.');
}

function parse(input: string): string {
  const { document, location } = scope;
  // PhantomJS cannot construct a URL, and React Native's only joins its arguments.
  if (works(() => new URL('b', 'http://a/a').href === 'http://a/b')) {
    const base = document?.baseURI || location?.href;
    return (base ? new URL(input, base) : new URL(input)).href;
  }
  if (!document) return input;
  const anchor = document.createElement('a');
  anchor.href = input;
  return anchor.href;
}

function syntaxError(message: string): Error {
  try {
    return new DOMException(message, 'SyntaxError');
  } catch {
    return Object.create((optionalGlobal('DOMException') || Error).prototype, {
      name: { value: 'SyntaxError' },
      message: { value: message },
      code: { value: 12 },
    });
  }
}

export function isWebUrl(url: string): boolean {
  return /^https?:/i.test(url);
}

/** Whether the URL holds or names its content, so that no server is asked. */
export function isLocalUrl(url: string): boolean {
  return /^(data|blob):/.test(url);
}

/** The origin of a resolved URL. */
export function originOf(url: string): string {
  const match = /^(?:blob:)?([\w+.-]+:\/\/)(?:[^/?#]*@)?([^/?#]+)/.exec(url);
  return match ? match[1]! + match[2]! : 'null';
}

/** The origin of this page or worker. Outside a browser there is none, though Expo Router defines `location`. */
export function pageOrigin(): string | undefined {
  if (isReactNative) return undefined;
  const { location, origin } = scope;
  // An element's id can make this global in an old browser, and a page's `var origin` replaces it in any.
  return location && ((typeof origin === 'string' && origin) || originOf(location.href));
}

export function isCrossOrigin(url: string): boolean {
  const origin = pageOrigin();
  return !!origin && isWebUrl(url) && originOf(url) !== origin;
}

/** Replaces a query parameter, or removes it for an empty value. The others stay as they are spelled. */
export function withQueryParameter(url: string, name: string, value: string): string {
  const parts = /^([^?#]*)\??([^#]*)/.exec(url)!;
  const key = encodeURIComponent(name);
  const pairs = parts[2]!.split('&').filter((pair) => {
    const other = pair.split('=')[0];
    return pair && other !== key && other !== name;
  });
  if (value) pairs.push(key + '=' + encodeURIComponent(value));
  return parts[1]! + (pairs.length ? '?' + pairs.join('&') : '');
}
