import { TOOLS, useConsumer } from './consumer.js';

const consumer = useConsumer();
beforeAll(() => {
  consumer.link('@types/node');
  for (const name of ['eventsource', '@types/event-source-polyfill', '@microsoft/fetch-event-source'])
    consumer.link(`${TOOLS}/${name}`, name);
});

/** Code as the users of each package write it. It must compile against that package too. */
const programs = {
  eventsource: `
    import { ErrorEvent, EventSource } from 'PACKAGE';
    import type {
      AddEventListenerOptions, EventListener, EventListenerObject, EventListenerOptions,
      EventListenerOrEventListenerObject, EventSourceConstructor, EventSourceEventMap, EventSourceFetchInit,
      EventSourceInit, FetchLike, FetchLikeResponse, ReaderLike,
    } from 'PACKAGE';

    const withToken: FetchLike = (url, init) =>
      fetch(url, { ...init, redirect: init.redirect, headers: { ...init.headers, Authorization: 't' } });
    declare const reader: ReaderLike;
    async function fake(url: string | URL, init: EventSourceFetchInit): Promise<FetchLikeResponse> {
      if (init.signal.aborted || init.mode === 'cors') return fetch(url, init);
      return { url: String(url), status: 200, redirected: false, headers: new Headers(), body: { getReader: () => reader } };
    }
    const init: EventSourceInit = { withCredentials: true, fetch: withToken, maxBufferSize: 1 };
    export const sendsCookies: boolean | undefined = init.withCredentials;

    const Class: EventSourceConstructor = EventSource;
    const source: EventSource = new Class(new URL('url'), init);
    export class Faked extends EventSource {
      constructor(url: string, options?: EventSourceInit) { super(url, { ...options, fetch: fake }); }
    }

    const onMessage = (event: MessageEvent) => JSON.parse(event.data);
    source.onmessage = onMessage;
    source.onerror = (event) => event.code === 401 && event.message?.trim();
    source.onerror = (event: ErrorEvent) => event.code;
    source.onerror?.(new ErrorEvent('error', { code: 401, message: 'No.' }));
    source.addEventListener('error', (event) => event instanceof ErrorEvent && event.code);
    source.addEventListener('message', onMessage);
    source.addEventListener('update', onMessage, { once: true } satisfies AddEventListenerOptions);
    source.removeEventListener('update', onMessage, { capture: false } satisfies EventListenerOptions);
    source.dispatchEvent(new ErrorEvent('error'));

    const listener: EventListener = (event) => 'data' in event ? event.data : event.preventDefault();
    const object: EventListenerObject = { handleEvent: (event) => event.timeStamp };
    for (const each of [listener, object] as EventListenerOrEventListenerObject[]) {
      source.addEventListener('update', each);
      source.removeEventListener('update', each);
    }
    export const codeOf = (event: EventSourceEventMap['error']) => event.code;`,

  'event-source-polyfill': `
    import { EventSourcePolyfill, NativeEventSource } from 'PACKAGE';
    import type {
      Event, EventListener, EventListenerOrEventListenerObject, EventSourceConstructor, EventSourcePolyfillInit, MessageEvent,
    } from 'PACKAGE';

    export const Best = NativeEventSource || EventSourcePolyfill;
    export const Native: EventSourceConstructor = NativeEventSource;
    new Best('url', { withCredentials: true });
    const init: EventSourcePolyfillInit = { headers: { a: 'b' }, heartbeatTimeout: 1, lastEventIdQueryParameterName: 'id' };
    init.headers!.Authorization = 't';
    new EventSourcePolyfill('url', { Transport: class {} });
    export class Feed extends EventSourcePolyfill {}

    const source: EventSourcePolyfill = new EventSourcePolyfill('url', init);
    source.onopen = (event) => event.target.url;
    source.onmessage = (event: MessageEvent) => event.data.length + event.lastEventId;
    source.onerror = (event: Event) => event.type;
    source.onerror = (event) => event.target.readyState === EventSourcePolyfill.CLOSED;
    source.addEventListener('error', (event) => event.target.close());
    source.addEventListener('update', (event) => (event as MessageEvent).data + event.target.url);

    const listener: EventListener = (event) => (event as MessageEvent).data;
    for (const each of [listener, (event: Event) => event] as EventListenerOrEventListenerObject[]) {
      source.addEventListener('update', each);
      source.removeEventListener('update', each);
    }`,

  '@microsoft/fetch-event-source': `
    import { EventStreamContentType, fetchEventSource, type EventSourceMessage, type FetchEventSourceInit } from 'PACKAGE';

    export function read(input: string | Request, init: FetchEventSourceInit): Promise<void> {
      if (init.headers && !init.headers.Authorization) init.headers.Authorization = 't';
      const headers: Record<string, string> = { ...init.headers };
      void fetch(input, init);
      return fetchEventSource(input, {
        ...init,
        headers,
        credentials: 'include',
        openWhenHidden: true,
        fetch: (url, options) => fetch(url, options),
        async onopen(response) {
          if (response.headers.get('content-type') !== EventStreamContentType) throw await response.json();
        },
        onmessage: (message: EventSourceMessage) => init.onmessage?.(message),
        onerror(error) { if (error.fatal) throw error; },
      });
    }`,
};

describe.each([
  ['with the DOM library', 'dom', { lib: ['es2022', 'dom'] }],
  ["with Node's types alone", 'node', { lib: ['es2022'], types: ['node'] }],
])('%s', (_, folder, options) => {
  const compile = (name, importPath) => {
    const files = Object.entries(programs).map(([old, code]) => [
      `${old.replace(/.*\//, '')}.mts`,
      code.replaceAll('PACKAGE', importPath ?? old),
    ]);
    return consumer.compile(
      `${folder}-${name}`,
      { ...options, skipLibCheck: true },
      Object.fromEntries(files),
    );
  };

  test('the programs compile against their own packages', async () => expect(await compile('old')).toBe(''));

  test('they compile once the import path is changed', async () => {
    expect(await compile('new', 'headwater-sse')).toBe('');
  });
});

describe('at run time', () => {
  const evaluate = async (expression, before = '') => {
    const script = `${before}; const library = require('headwater-sse'); console.log(JSON.stringify(${expression}))`;
    return JSON.parse(await consumer.node('--input-type=commonjs', '--eval', script));
  };

  test('EventSourcePolyfill and ErrorEvent are the same classes under other names', async () => {
    const checks = `[library.EventSourcePolyfill === library.EventSource, library.ErrorEvent === library.EventSourceErrorEvent]`;
    expect(await evaluate(checks)).toEqual([true, true]);
  });

  test('an ErrorEvent can be made as in the eventsource package', async () => {
    const events = `[{ code: 401, message: 'No.' }, undefined].map((init) => new library.ErrorEvent('error', init))`;
    expect(
      await evaluate(`${events}.map(({ code, message, error }) => [code, message, error.kind])`),
    ).toEqual([
      [401, 'No.', 'http'],
      [null, '', 'network'],
    ]);
  });

  const page = 'globalThis.document = {};';
  test.each([
    ['the global class of a page', `${page} globalThis.EventSource = class Native {}`, 'Native'],
    [
      'the class that a script-tag bundle has replaced',
      `${page} globalThis.EventSource = class Native {}; (0, eval)(fs.readFileSync(require.resolve('headwater-sse/dist-umd/eventsource.min.js'), 'utf8'))`,
      'Native',
    ],
    ["never Headwater's own polyfill", `${page} require('headwater-sse/polyfill')`, null],
    [
      "found without a look at Node's global, which would load undici",
      `Object.defineProperty(globalThis, 'EventSource', { get() { throw new Error('loaded'); } })`,
      null,
    ],
  ])('NativeEventSource is %s', async (_, before, name) => {
    expect(await evaluate('library.NativeEventSource?.name ?? null', before)).toBe(name);
  });
});
