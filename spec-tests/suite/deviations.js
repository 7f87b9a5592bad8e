/**
 * Every scenario that is known to fail, where, how and why. Each is run all the same, and must fail in that
 * way, so a runtime that catches up shows, and so does another fault. `on` lists the starts of targets'
 * names, or traits. `fails` is a part of the failure's text; or else `neverComes` is what the scenario
 * waits for in vain, as context.js names it.
 */
const deviations = [
  {
    scenario: 'events are trusted',
    on: ['headwater'],
    fails: 'Expected true but got false',
    why: 'Only the browser can make a trusted event.',
  },
  {
    scenario: 'a cross-origin resume needs no preflight',
    on: ['headwater'],
    fails: 'but got ["GET","OPTIONS","GET"]',
    why: 'A Last-Event-ID that a script sets is not on the CORS safelist.',
  },
  {
    scenario: 'window.stop() fails the connection',
    on: ['fetch'],
    fails: 'but got ["open","message:a","error:CONNECTING"]',
    why: 'Fetch reports it as it does a broken network, so the source reconnects.',
  },
  {
    scenario: 'a CORS refusal fails the connection',
    on: ['xhr'],
    fails: 'but got ["error:CONNECTING"]',
    why: 'XHR has no no-cors mode to probe with, so the refusal looks like a dead network.',
  },
  {
    scenario: 'the headers alone open the stream',
    on: ['Chromium, XHR', 'Chromium 56', 'Chromium 64', 'PhantomJS', 'QtWebKit', 'Firefox', 'WebKit, XHR'],
    neverComes: 'the open event',
    why: 'This client tells of a response only with the first byte of its body.',
  },
  {
    scenario: 'a host with spaces is invalid',
    on: ['Chromium, native'],
    fails: 'Expected a throw',
    why: "Chromium's URL parser escapes the spaces.",
  },
  {
    scenario: 'the stream is UTF-8 whatever the charset says',
    on: ['Chromium, native'],
    neverComes: 'the data end',
    why: 'Chromium refuses any other charset.',
  },
  {
    scenario: 'the id is sent as UTF-8',
    on: ['WebKit'],
    fails: 'but got "Ã©',
    why: "WebKitGTK encodes a script's header bytes a second time, and a script cannot tell that it does.",
  },
  ...[
    'streamEvents: a drop and a missed heartbeat throw',
    'readEvents: a response that is cut is a network error',
    'lite: a loop throws when its response is cut',
  ].map((scenario) => ({
    scenario,
    on: ['WebKit'],
    fails: 'Expected "network" but got "(undefined)"',
    why: "WebKitGTK's fetch reports a response that is cut between two chunks as complete.",
  })),
  {
    scenario: 'a poll that is cut after its mark is an error',
    on: ['WebKit'],
    neverComes: 'the error event',
    why: 'WebKitGTK reports a response that is cut between two chunks as complete. The poll was whole, so nothing is lost.',
  },
  {
    scenario: 'close() frees the socket of a response that may be cached',
    on: ['Chromium 64'],
    neverComes: 'the socket to close',
    why: 'Its cache holds on to an aborted XHR, unless the response says no-store.',
  },
  {
    scenario: 'a blob: URL is read',
    on: ['jsdom'],
    fails: 'URL.createObjectURL is not a function',
    why: 'It cannot make one.',
  },
  ...['a blob: URL is read', 'a data: URL is read'].map((scenario) => ({
    scenario,
    on: ['PhantomJS'],
    neverComes: 'the message event',
    why: 'Its XHR cannot load one.',
  })),
  {
    scenario: 'a data: URL is read',
    on: ['QtWebKit'],
    neverComes: 'the message event',
    why: 'Its XHR cannot load one.',
  },
  {
    scenario: 'a blob: URL is read',
    on: ['QtWebKit'],
    fails: "Can't find variable: URL",
    why: 'It cannot make one.',
  },
  {
    scenario: 'window.stop() fails the connection',
    on: ['jsdom'],
    neverComes: 'the error event',
    why: 'Its stop() does not abort an XHR.',
  },
  {
    scenario: 'the stream is UTF-8 whatever the charset says',
    on: ['PhantomJS', 'QtWebKit', 'Chromium 56'],
    fails: 'but got ["Ã©',
    why: 'Its XHR takes a charset only before the request, and then hides the real content type.',
  },
  {
    scenario: 'a 308 is followed, and url stays',
    on: ['PhantomJS', 'QtWebKit'],
    neverComes: 'the message event',
    why: 'It is older than that status.',
  },
  {
    scenario: 'origin is that of the final URL',
    on: ['PhantomJS', 'QtWebKit'],
    neverComes: 'the message event',
    why: 'Its XHR follows no redirect to another origin, and has no responseURL.',
  },
  ...[
    'a server that allows the header gets the id there',
    'a server that refuses the header gets the id in the query',
    'a resume leaves Authorization behind',
  ].map((rest) => ({
    scenario: `behind a 307 to another origin, ${rest}`,
    on: ['PhantomJS', 'QtWebKit'],
    neverComes: 'the data b',
    why: 'Its XHR follows no redirect to another origin.',
  })),
  {
    scenario: 'behind a 307 to another origin, a resume leaves Authorization behind',
    on: ['Chromium 64'],
    fails: 'but got ["1","Bearer t"]',
    why: 'It follows the redirect by itself, and is older than the rule that drops this header.',
  },
  {
    scenario: 'behind a 307 to another origin, a server that refuses the header gets the id in the query',
    on: ['jsdom'],
    fails: 'but got "(undefined)"',
    why: 'Its XHR sends no preflight after a redirect, so nothing refuses the header.',
  },
  {
    scenario: 'a dead server on another origin is a network failure',
    on: ['PhantomJS'],
    why: 'Any XHR whose preflight is reset crashes the browser, so this one is not run.',
    crashes: true,
  },
  ...[
    ['an invalid URL throws a SyntaxError DOMException', 'DOMException'],
    ['a message is a MessageEvent with its data, id and origin', 'MessageEvent'],
    ['readEvents: every kind of input gives the same events', 'ReadableStream'],
    ['readEvents: the endMarker, return() and an abort each cancel the input', 'ReadableStream'],
    ['EventStreamDecoder gives the same events, and fails after them', 'ReadableStream'],
    ['EventStreamDecoder cancels its source at the endMarker', 'ReadableStream'],
  ].map(([scenario, name]) => ({
    scenario,
    on: ['react-native'],
    fails: `${name} is not defined`,
    why: `It has no ${name}.`,
  })),
  {
    scenario: 'bad bytes become U+FFFD',
    on: ['react-native'],
    neverComes: 'the data end',
    why: 'The native side decodes, and drops what it cannot.',
  },
  {
    scenario: 'the stream is UTF-8 whatever the charset says',
    on: ['react-native'],
    fails: 'but got ["Ã©',
    why: 'The native side decodes, and obeys the charset.',
  },
  {
    scenario: 'a refusal carries its status, headers and body',
    on: ['react-native'],
    fails: 'but got [429,429,"",',
    why: 'Its XHR has no statusText.',
  },
  {
    scenario: 'streamEvents: an abort throws its reason, while waiting or before the start',
    on: ['react-native'],
    fails: 'but got "(AbortError',
    why: 'Its abort() takes no reason.',
  },
  {
    scenario: 'readEvents: a response that is cut is a network error',
    on: ['react-native'],
    neverComes: 'the response',
    why: 'Its fetch gives no response until the end.',
  },
  {
    scenario: 'the id is sent as UTF-8',
    on: ['React Native, Android'],
    fails: 'but got "Ã©',
    why: "OkHttp encodes a header's bytes a second time.",
  },
  {
    scenario: 'every name with an underscore is free, on a source and on its events',
    on: ['React Native'],
    fails: 'but got ["_defaultPrevented","_type","_bubbles","_cancelable","_composed","_timeStamp"]',
    why: "React Native's own Event class has these fields.",
  },
];

export function deviationsOf(targetName, traits) {
  const applies = (where) => traits.includes(where) || targetName.startsWith(where);
  return deviations.filter(({ on }) => on.some(applies));
}
