/** @jest-environment jsdom */
import { inspect } from 'node:util';
import {
  EventClient,
  EventSource,
  fetchEventSource,
  readEvents,
  SharedEventSource,
  streamEvents,
} from 'headwater-sse';
import { afterwards, openStream, serve } from '../support/fixtures.js';

const TEXT = 'data: a\n\ndata: é\n\n';
const serveEvents = () =>
  serve((_, response) => openStream(response, { 'Access-Control-Allow-Origin': '*' }).write(TEXT));
const nextEvent = (source) =>
  new Promise((resolve) => source.addEventListener('message', resolve, { once: true }));

/** A byte at a time, so that the é is cut. */
async function* bytesOf(text) {
  for (const byte of Buffer.from(text)) yield Uint8Array.of(byte);
}

const responseOf = (status, text) => ({
  status,
  ok: status === 200,
  headers: new Headers({ 'Content-Type': 'text/event-stream' }),
  body: bytesOf(text),
});

async function fromSource(source) {
  afterwards(() => source.close());
  return [(await nextEvent(source)).data, (await nextEvent(source)).data];
}

async function fromLoop(events) {
  const seen = [];
  for await (const { data } of events) if (seen.push(data) === 2) break;
  return seen;
}

/** Each gives the data of the first two events. */
const faces = {
  EventSource: (url, options) => fromSource(new EventSource(url, options)),
  SharedEventSource: (url, options) => fromSource(new SharedEventSource(url, { ...options, key: 'user' })),
  streamEvents: (url, options) => fromLoop(streamEvents(url, options)),
  EventClient(url, options) {
    const client = new EventClient(url, options);
    afterwards(() => client.disconnect());
    client.connect();
    return fromLoop(client);
  },
  async fetchEventSource(url, options) {
    const seen = [];
    const stop = new AbortController();
    await fetchEventSource(url, {
      fetch: options?.fetch,
      signal: stop.signal,
      onmessage: ({ data }) => seen.push(data) === 2 && stop.abort(),
      onerror(error) {
        throw error;
      },
    });
    return seen;
  },
};

test("jest's jsdom lacks what these tests take it to lack", () => {
  expect([typeof TextDecoder, typeof fetch, typeof ReadableStream]).toEqual(Array(3).fill('undefined'));
});

describe.each(Object.entries(faces))("in jest's jsdom, %s", (_, read) => {
  test('reads from a server', async () => {
    expect(await read((await serveEvents()).url)).toEqual(['a', 'é']);
  });

  test('reads from the fetch option', async () => {
    expect(await read('/events', { fetch: async () => responseOf(200, TEXT) })).toEqual(['a', 'é']);
  });

  test('reads from a stub of the global fetch', async () => {
    globalThis.fetch = async () => responseOf(200, TEXT);
    afterwards(() => delete globalThis.fetch);
    expect(await read('/events', { transport: 'fetch' })).toEqual(['a', 'é']);
  });
});

test('readEvents reads text, bytes, and the body of an HTTP error', async () => {
  expect(await fromLoop(readEvents(TEXT))).toEqual(['a', 'é']);
  expect(await fromLoop(readEvents(bytesOf(TEXT)))).toEqual(['a', 'é']);
  await expect(fromLoop(readEvents(responseOf(401, 'Refusé')))).rejects.toMatchObject({
    status: 401,
    body: 'Refusé',
  });
});

test('events arrive over XHR under fake timers', async () => {
  const { url } = await serveEvents();
  jest.useFakeTimers();
  afterwards(() => jest.useRealTimers());
  const source = new EventSource(url);
  expect([source.transport, ...(await fromSource(source))]).toEqual(['xhr', 'a', 'é']);
});

test("an event has each member of jsdom's MessageEvent, and shows its data", async () => {
  const source = new EventSource((await serveEvents()).url);
  afterwards(() => source.close());
  const event = await nextEvent(source);

  expect(event).toBeInstanceOf(MessageEvent);
  const members = {};
  for (const name in event) members[name] = event[name];
  for (const name in new MessageEvent('message')) expect(members).toHaveProperty(name);
  expect(members).toMatchObject({ data: 'a', isTrusted: false });
  expect(inspect(event)).toMatch(/data\)?]?: 'a'/);
  expect(() => expect(event).toBeNull()).toThrow(/data\)?"?: "a"/);
});
