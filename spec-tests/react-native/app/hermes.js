// Uses each face as an app would, and prints what it got. The native side is device/hermes.js.
import 'react-native';
import { EventClient, EventSource, fetchEventSource, readEvents, streamEvents } from 'headwater-sse';
import 'headwater-sse/polyfill';
import * as hooks from 'headwater-sse/react';

const url = 'http://127.0.0.1/events';

async function dataOf(events, count) {
  const data = [];
  for await (const event of events) if (data.push(event.data) === count) break;
  return data;
}

async function* chunks() {
  yield new Uint8Array([100, 97, 116, 97, 58, 0xc3]);
  yield new Uint8Array([0xa9, 10, 10]);
}

const uses = {
  engine: () => [typeof Symbol.asyncIterator, typeof TextDecoder, typeof DOMException],
  hooks: () => [typeof hooks.useEventSource, typeof hooks.useEventStream],
  polyfill: () => globalThis.EventSource === EventSource,
  EventSource: () =>
    new Promise((resolve) => {
      const source = new EventSource(url);
      source.onmessage = ({ data, lastEventId }) => {
        source.close();
        resolve([data, lastEventId]);
      };
    }),
  streamEvents: () => dataOf(streamEvents(url)),
  async leaving() {
    const before = globalThis.abortedRequests;
    return [await dataOf(streamEvents(`${url}?hold`), 1), globalThis.abortedRequests - before];
  },
  abort() {
    const controller = new AbortController();
    const loop = dataOf(streamEvents(`${url}?hold`, { signal: controller.signal }));
    controller.abort();
    return loop.catch((error) => error.name);
  },
  async EventClient() {
    const client = new EventClient(url);
    const [data] = await Promise.all([dataOf(client, 2), client.connect()]);
    client.disconnect();
    return data;
  },
  async fetchEventSource() {
    const data = [];
    const onerror = (error) => {
      throw error;
    };
    await fetchEventSource(url, { onmessage: (message) => data.push(message.data), onerror });
    return data;
  },
  readEvents: async () => [await dataOf(readEvents('data: a\n\n')), await dataOf(readEvents(chunks()))],
};

async function main() {
  const results = {};
  for (const [name, use] of Object.entries(uses)) {
    try {
      results[name] = await use();
    } catch (error) {
      results[name] = String(error);
    }
  }
  print(JSON.stringify(results));
}
main();
