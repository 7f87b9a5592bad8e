/**
 * Every scenario that is known to fail, where, and why. Each is run all the same, and must fail, so a
 * runtime that catches up shows too. `on` lists the starts of targets' names, or traits.
 */
const deviations = [
  {
    scenario: 'events are trusted',
    on: ['headwater'],
    why: 'Only the browser can make a trusted event.',
  },
  {
    scenario: 'a cross-origin resume needs no preflight',
    on: ['headwater'],
    why: 'A Last-Event-ID that a script sets is not on the CORS safelist.',
  },
  {
    scenario: 'window.stop() fails the connection',
    on: ['fetch'],
    why: 'Fetch reports it as it does a broken network, so the source reconnects.',
  },
  {
    scenario: 'a CORS refusal fails the connection',
    on: ['xhr'],
    why: 'XHR has no no-cors mode to probe with, so the refusal looks like a dead network.',
  },
  {
    scenario: 'the headers alone open the stream',
    on: ['Chromium, XHR', 'Chromium 64', 'PhantomJS', 'Firefox', 'WebKit, XHR'],
    why: 'This client tells of a response only with the first byte of its body.',
  },
  {
    scenario: 'a host with spaces is invalid',
    on: ['Chromium, native'],
    why: "Chromium's URL parser escapes the spaces.",
  },
  {
    scenario: 'the stream is UTF-8 whatever the charset says',
    on: ['Chromium, native'],
    why: 'Chromium refuses any other charset.',
  },
  {
    scenario: 'the id is sent as UTF-8',
    on: ['WebKit'],
    why: "WebKitGTK encodes a script's header bytes a second time, and a script cannot tell that it does.",
  },
  ...[
    'streamEvents: a drop and a missed heartbeat throw',
    'readEvents: a response that is cut is a network error',
  ].map((scenario) => ({
    scenario,
    on: ['WebKit'],
    why: "WebKitGTK's fetch reports a response that is cut between two chunks as complete.",
  })),
  {
    scenario: 'close() frees the socket of a response that may be cached',
    on: ['Chromium 64'],
    why: 'Its cache holds on to an aborted XHR, unless the response says no-store.',
  },
  {
    scenario: 'a blob: URL is read',
    on: ['jsdom', 'PhantomJS'],
    why: 'Their XHR cannot load one.',
  },
  {
    scenario: 'a data: URL is read',
    on: ['PhantomJS'],
    why: 'Its XHR cannot load one.',
  },
  {
    scenario: 'window.stop() fails the connection',
    on: ['jsdom'],
    why: 'Its stop() does not abort an XHR.',
  },
  {
    scenario: 'the stream is UTF-8 whatever the charset says',
    on: ['PhantomJS'],
    why: 'Its XHR takes a charset only before the request, and then hides the real content type.',
  },
  {
    scenario: 'a 308 is followed, and url stays',
    on: ['PhantomJS'],
    why: 'It is older than that status.',
  },
  {
    scenario: 'origin is that of the final URL',
    on: ['PhantomJS'],
    why: 'Its XHR follows no redirect to another origin, and has no responseURL.',
  },
  {
    scenario: 'a dead server on another origin is a network failure',
    on: ['PhantomJS'],
    why: 'Any XHR whose preflight is reset crashes the browser, so this one is not run.',
    crashes: true,
  },
  ...[
    ['an invalid URL throws a SyntaxError DOMException', 'It has no DOMException.'],
    ['a message is a MessageEvent with its data, id and origin', 'It has no MessageEvent.'],
    ['bad bytes become U+FFFD', 'The native side decodes, and drops what it cannot.'],
    ['the stream is UTF-8 whatever the charset says', 'The native side decodes, and obeys the charset.'],
    ['a refusal carries its status, headers and body', 'Its XHR has no statusText.'],
    [
      'streamEvents: an abort throws its reason, while waiting or before the start',
      'Its abort() takes no reason.',
    ],
    ['readEvents: a response that is cut is a network error', 'Its fetch gives no response until the end.'],
    ['readEvents: every kind of input gives the same events', 'It has no ReadableStream.'],
    ['readEvents: the endMarker, return() and an abort each cancel the input', 'It has no ReadableStream.'],
    ['EventStreamDecoder gives the same events, and fails after them', 'It has no ReadableStream.'],
    ['EventStreamDecoder cancels its source at the endMarker', 'It has no ReadableStream.'],
  ].map(([scenario, why]) => ({ scenario, on: ['react-native'], why })),
  {
    scenario: 'the id is sent as UTF-8',
    on: ['React Native, Android'],
    why: "OkHttp encodes a header's bytes a second time.",
  },
];

export function deviationsOf(targetName, traits) {
  const applies = (where) => traits.includes(where) || targetName.startsWith(where);
  return deviations.filter(({ on }) => on.some(applies));
}
