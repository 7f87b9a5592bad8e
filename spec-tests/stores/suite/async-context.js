import { AsyncLocalStorage, createHook } from 'node:async_hooks';
import { createEventStream, Hub, ListenerRegistry } from 'headwater-sse/server';
import { createLog } from '../../suite/context.js';
import { afterwards, connect, serve } from '../../support/fixtures.js';
import { eventually } from '../../support/redis-servers.js';
import { closing } from '../../support/streams.js';
import { byHand, createStreams, hosts } from './resumable-readers.js';

/** For the current test: the name of the request that code is running for. */
export function createRequestContext() {
  const context = new AsyncLocalStorage();
  afterwards(() => context.disable());
  return context;
}

/** Returns a function that tells where each timer or socket was made, of those that a request has left behind. */
function trackLeftovers(context) {
  const stacks = new Map();
  const hook = createHook({
    init(id, type) {
      if (context.getStore() && /^(Timeout|TCPWRAP)$/.test(type)) stacks.set(id, new Error(type).stack);
    },
    destroy: (id) => stacks.delete(id),
  }).enable();
  afterwards(() => hook.disable());
  return async () => {
    // Node calls `destroy` a turn late.
    for (let turn = 0; turn < 2; turn++) await new Promise(setImmediate);
    return [...stacks.values()];
  };
}

/** Subscribes a client in the request `subscriber`. `writers` has the context of each later write to it. */
async function subscribeIn(context, subscribe, ...types) {
  const [subscribed, writers] = [createLog(), []];
  const { url } = await serve((request, response) =>
    context.run('subscriber', async () => {
      // Node caches the date with a timer of its own.
      response.sendDate = false;
      const stream = createEventStream(request, response, { heartbeat: 0 });
      await subscribe(stream);
      const write = response.write.bind(response);
      response.write = (...values) => (writers.push(context.getStore()), write(...values));
      subscribed.add({ stream, contextAfterwards: context.getStore() });
    }),
  );
  const client = connect(url, { reconnect: false }, ...types);
  return { ...client, ...(await subscribed.nth(1)), writers };
}

/** Which work runs in a request's async context, on any store. `createStore` gives an empty one. */
export function testAsyncContext(createStore) {
  let context;
  beforeEach(() => void (context = createRequestContext()));

  async function createHub() {
    const store = await createStore();
    const hub = context.run('first', () => new Hub({ store }));
    afterwards(() => hub.close());
    return hub;
  }

  test('requests that publish and subscribe leave no timer or connection in their contexts', async () => {
    const hub = await createHub();
    const findLeftovers = trackLeftovers(context);
    await context.run('publisher', () => hub.publish('a', { data: 'old' }));
    const client = await subscribeIn(context, (stream) => hub.subscribe(stream, ['a'], { last: 1 }));
    await context.run('publisher', () => hub.publish('a', { data: 'new' }));
    await client.untilData('new');
    expect([await findLeftovers(), client.contextAfterwards]).toEqual([[], 'subscriber']);
  });

  test("an event, a gap and a disconnect reach other clients outside their sender's context", async () => {
    const hub = await createHub();
    const client = await subscribeIn(context, (stream) => hub.subscribe(stream, ['a']), 'channel.gap');
    let closer = 'not closed';
    client.stream.signal.addEventListener('abort', () => (closer = context.getStore()));
    await context.run('sender', async () => {
      await hub.publish('a', { data: 'a' });
      await client.untilData('a');
      await hub.delete('a');
      await client.until('channel.gap');
      await hub.disconnect('a');
      expect(context.getStore()).toBe('sender');
    });
    await closing(client.stream);
    expect([new Set(client.writers), closer]).toEqual([new Set([undefined]), undefined]);
  });

  test("a registry sweeps and announces in no request's context", async () => {
    const registry = new ListenerRegistry({ store: await createStore(), announceChanges: true });
    afterwards(() => registry.close());
    const findLeftovers = trackLeftovers(context);
    const id = await context.run('first', () => registry.makeId('a'));
    const client = await subscribeIn(
      context,
      (stream) => registry.registerListener(id, stream),
      'listeners.changed',
    );
    await context.run('second', () => registry.makeId('b'));
    await client.untilData('{"count":2}');
    expect([await findLeftovers(), new Set(client.writers)]).toEqual([[], new Set([undefined])]);
  });

  test("a producer and a reader's lastEvent keep their own contexts when another request cancels", async () => {
    const seen = {};
    const note = (name) => () => void (seen[name] = context.getStore());
    const streams = createStreams({
      store: await createStore(),
      lastEvent: note('lastEvent'),
      waitUntil: note('waitUntil'),
      onEnd: note('onEnd'),
    });
    const hand = byHand();
    const findLeftovers = trackLeftovers(context);
    async function* produce(signal) {
      signal.addEventListener('abort', note('abort'));
      for await (const event of hand.produce(signal)) {
        yield event;
        note('producer')();
      }
    }
    await context.run('starter', () => streams.start('k', produce));
    const reader = await context.run('reader', () => hosts.respond(streams)('k'));
    hand.send('a');
    await reader.until('a');
    await context.run('canceller', () => streams.cancel('k'));
    await reader.toEnd();
    await streams.close();
    expect(seen).toEqual({
      waitUntil: 'starter',
      onEnd: 'starter',
      producer: 'starter',
      abort: 'starter',
      lastEvent: 'reader',
    });
    // A write of the producer's own may still be under way, with the timer of its deadline.
    await eventually(async () => !(await findLeftovers()).length);
  });
}
