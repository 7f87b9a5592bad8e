// Ways to ask for a resumable stream, and a producer that a test drives by hand.
import { once } from 'node:events';
import { request as requestHttp } from 'node:http';
import { connect, createServer } from 'node:http2';
import { PassThrough } from 'node:stream';
import { createParser } from 'headwater-sse';
import { ResumableStreams } from 'headwater-sse/server';
import { createLog } from '../../suite/context.js';
import { afterwards, range, serve } from '../../support/fixtures.js';

export const numbers = (count) => range(count).map(String);
export const eventsOf = (list) => () => list.map((data) => ({ data }));
export const aborted = (signal) => signal.aborted || once(signal, 'abort');
export const lastEvent = (state) => ({ type: 'ended', data: state });

/** Streams for the current test. `errors` logs what `onError` gets. */
export function createStreams(options) {
  const errors = createLog();
  const onError = (error, key) => errors.add({ error, key });
  return Object.assign(new ResumableStreams({ onError, lastEvent, ...options }), { errors });
}

export function byHand() {
  const queue = new PassThrough({ objectMode: true });
  afterwards(() => queue.end());
  const hand = {
    runs: 0,
    send: (...list) => list.forEach((data) => queue.write({ data })),
    end: () => queue.end(),
    fail: (error) => queue.write({ error }),
    async *produce(signal) {
      hand.runs++;
      hand.signal = signal;
      for await (const event of queue.iterator({ destroyOnReturn: false })) {
        if (event.error) throw event.error;
        yield event;
      }
    },
  };
  return hand;
}

/** It reads nothing until `until` or `toEnd` is called. */
function toReader(status, headers, body) {
  const chunks = body?.[Symbol.asyncIterator]();
  const decoder = new TextDecoder();
  const reader = { status, headers, text: '', data: [], ids: [], isBroken: false };
  const parser = createParser({
    onEvent: ({ data }) => reader.data.push(data),
    onId: (id) => reader.ids.push((reader.id = id)),
  });

  async function readMore() {
    const chunk = await chunks?.next().catch(() => void (reader.isBroken = true));
    if (!chunk || chunk.done) return false;
    const text = decoder.decode(chunk.value, { stream: true });
    reader.text += text;
    parser.feed(text);
    return true;
  }
  /** With no `data`, until the first id. */
  reader.until = async (data) => {
    while (data === undefined ? !reader.id : !reader.data.includes(data)) {
      if (!(await readMore())) throw new Error(`The ${status} ended with: ${reader.text.slice(-200)}`);
    }
    return reader;
  };
  reader.toEnd = async () => {
    while (await readMore());
    return reader;
  };
  reader.plain = async () => `${status} ${(await reader.toEnd()).text}`.trim();
  return reader;
}

const idHeader = (id) => (id ? { 'last-event-id': id } : {});

export async function askUrl(url, { id, method, headers } = {}) {
  const request = requestHttp(url, { method, agent: false, headers: { ...idHeader(id), ...headers } });
  afterwards(() => request.destroy());
  const [response] = await once(request.on('error', () => {}).end(), 'response');
  response.on('error', () => {});
  return Object.assign(toReader(response.statusCode, response.headers, response), {
    leave: () => request.destroy(),
  });
}

/** A request names its key and its producer by their place in a list. */
function createRoute(streams) {
  const jobs = [];
  return {
    pathOf: (...job) => `/${jobs.push(job) - 1}`,
    handle: (request, response) => streams.serve(request, response, ...jobs[request.url.slice(1)]),
  };
}

/** Each gives `ask(key, { produce, id, method })`. */
export const hosts = {
  async 'node:http'(streams) {
    const { pathOf, handle } = createRoute(streams);
    const { url } = await serve(handle);
    return (key, options = {}) => askUrl(url + pathOf(key, options.produce), options);
  },

  async 'node:http2'(streams) {
    const { pathOf, handle } = createRoute(streams);
    const session = connect((await serve(createServer(handle))).url).on('error', () => {});
    afterwards(() => session.destroy());
    return async (key, { produce, id, method = 'GET' } = {}) => {
      const stream = session.request({ ':path': pathOf(key, produce), ':method': method, ...idHeader(id) });
      const [headers] = await once(stream.on('error', () => {}).end(), 'response');
      return Object.assign(toReader(headers[':status'], headers, stream), { leave: () => stream.destroy() });
    };
  },

  respond:
    (streams) =>
    async (key, { produce, id, method } = {}) => {
      const controller = new AbortController();
      const leave = () => controller.abort();
      const request = new Request('http://localhost/', {
        method,
        headers: idHeader(id),
        signal: controller.signal,
      });
      afterwards(leave);
      const { status, headers, body } = await streams.respond(request, key, produce);
      return Object.assign(toReader(status, Object.fromEntries(headers), body), { leave });
    },
};
