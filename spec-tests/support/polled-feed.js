import { getRequestListener } from '@hono/node-server';
import { Channel, createEventStream, Hub, ResumableStreams } from 'headwater-sse/server';
import { startBufferingProxy } from './buffering-proxy.js';
import { listen } from './listen.js';
import { createModel } from './model.js';

export const END = '[DONE]';
export const EVENTS = ['one', 'two €', 'three\nlines\nlong', 'four', 'five'];

const NAMES = ['a', 'b'];
const fromFetch = (respond) => getRequestListener(respond, { overrideGlobalObjects: false });

function hubServer(handlerOf) {
  const hub = new Hub();
  return {
    handle: handlerOf(hub),
    publish: (data, round) => hub.publish(NAMES[round % NAMES.length], { data }),
    isLive: () => hub.size > 0,
    close: () => hub.close(),
  };
}

function resumableServer(handlerOf, takeEvent) {
  const [streams, model] = [new ResumableStreams(), createModel()];
  async function* produce(signal) {
    yield { data: takeEvent() };
    for await (const data of model.ask('', signal)) yield { data };
  }
  return {
    handle: handlerOf(streams, produce),
    publish: (data) => (data === END ? model.finish() : model.say(data)),
    isLive: () => streams.stats().readers > 0,
    close: () => streams.cancel('key').then(() => streams.close()),
  };
}

/** Each way to serve a stream that can be polled. */
export const servers = {
  Channel() {
    const channel = new Channel();
    return {
      handle: (request, response) => channel.subscribe(createEventStream(request, response)),
      publish: (data) => channel.publish({ data }),
      isLive: () => channel.size > 0,
      close: () => channel.close(),
    };
  },
  'hub.subscribe': () =>
    hubServer((hub) => (request, response) => hub.subscribe(createEventStream(request, response), NAMES)),
  'hub.serve': () => hubServer((hub) => (request, response) => hub.serve(request, response, () => NAMES)),
  'hub.respond': () => hubServer((hub) => fromFetch((request) => hub.respond(request, () => NAMES))),
  'streams.serve': (takeEvent) =>
    resumableServer(
      (streams, produce) => (request, response) => streams.serve(request, response, 'key', produce),
      takeEvent,
    ),
  'streams.respond': (takeEvent) =>
    resumableServer(
      (streams, produce) => fromFetch((request) => streams.respond(request, 'key', produce)),
      takeEvent,
    ),
};

/**
 * A route that gives one polling client `EVENTS`, and then `END`. Each poll that has an id moves it on by two: one
 * event from before it subscribed, and one from after. So only a client that has had a poll's response gets more.
 */
export function createFeed(serverName) {
  const left = [...EVENTS, END];
  const server = servers[serverName](() => left.shift());
  let rounds = 0;
  const publish = (round) => left.length && server.publish(left.shift(), round);

  async function handler(request, response) {
    const { searchParams } = new URL(request.url, 'http://127.0.0.1');
    if (!searchParams.has('ssePoll') || !searchParams.has('lastEventId'))
      return server.handle(request, response);
    const round = rounds++;
    await publish(round);
    void server.handle(request, response);
    while (!server.isLive() && !response.closed) await new Promise(setImmediate);
    await publish(round);
  }
  return { handler, close: server.close };
}

/**
 * Calls `read` with the URL of a feed behind a buffering proxy. It leaves nothing for `afterEach`, so tests may use
 * it concurrently. Any origin may read the feed, and a preflight allows only `Authorization`.
 */
export async function withProxiedFeed(serverName, holds, read) {
  const feed = createFeed(serverName);
  const requests = [];
  const origin = await listen((request, response) => {
    requests.push(request);
    response.setHeader('Access-Control-Allow-Origin', '*');
    if (request.method !== 'OPTIONS') return feed.handler(request, response);
    response.setHeader('Access-Control-Allow-Headers', 'Authorization').end();
  });
  const proxy = await startBufferingProxy(origin.url, { holds });
  try {
    return await read(`${proxy.url}/events`, requests);
  } finally {
    await Promise.all([proxy.close(), origin.close(), feed.close()]);
  }
}
