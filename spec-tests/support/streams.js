import { once } from 'node:events';
import { get } from 'node:http';
import { createEventStream } from 'headwater-sse/server';
import { createLog } from '../suite/context.js';
import { afterwards, serve } from './fixtures.js';

/** A server that opens a stream for each request, and hands it to `use`. `stream(n)` gives the nth. */
export async function serveStreams(use = () => {}, options) {
  const streams = createLog();
  const server = await serve(async (request, response) => {
    const stream = createEventStream(request, response, options);
    await use(stream, request);
    streams.add(stream);
  });
  return { ...server, stream: (count = 1) => streams.nth(count) };
}

/** A server whose streams all subscribe to `channel`. `stream(n)` waits until the nth is live. */
export function serveChannel(channel, options) {
  afterwards(() => channel.close());
  return serveStreams((stream) => channel.subscribe(stream), options);
}

/** A bare HTTP client. It reads nothing until `until` or `toEnd` is called. */
export async function openRaw(url, options = {}) {
  const request = get(url, { agent: false, ...options }).on('error', () => {});
  afterwards(() => request.destroy());
  const [response] = await once(request, 'response');
  response.on('error', () => {}).setEncoding('utf8');
  const chunks = response.iterator({ destroyOnReturn: false });
  let text = '';

  async function until(pattern) {
    while (!pattern?.test(text)) {
      const { done, value } = await chunks.next();
      if (done && pattern) throw new Error(`The response ended with: ${text.slice(-200)}`);
      if (done) break;
      text += value;
    }
    return text;
  }
  return { request, response, until, toEnd: () => until() };
}

/** Gives the reason why a server's stream closed. */
export async function closing({ signal }) {
  if (!signal.aborted) await once(signal, 'abort');
  return signal.reason;
}
