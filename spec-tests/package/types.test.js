import { useConsumer } from './consumer.js';

const consumer = useConsumer();
beforeAll(() => ['@types', 'redis', 'vue'].forEach((name) => consumer.link(name)));

const client = `
  import { EventClient, EventSource, SharedEventSource, streamEvents } from 'headwater-sse';
  import { fetchEventSource, type BuiltInEventMap, type RequestHeaders } from 'headwater-sse';
  import 'headwater-sse/polyfill';
  import 'headwater-sse/response';
  import { Channel, createEventResponse } from 'headwater-sse/server';

  export const source = new EventSource('url', { headers: async () => ({ a: 'b' }), fetch });
  source.onmessage = ({ data, lastEventId }) => data + lastEventId;
  source.onerror = ({ status, error }) => status ?? error.kind;
  // @ts-expect-error -- a delay is a number
  new EventSource('url', { retry: 'soon' });

  const client = new EventClient<{ progress: { done: number } }>('url', { EventSource: SharedEventSource });
  client.on('progress', ({ done }) => done.toFixed()).on('stream.close', ({ manual }) => manual);
  client.on('stream.error', ({ kind }, { retryIn }) => kind + retryIn?.toFixed());
  export class Logged extends EventClient {
    override on(...values: Parameters<EventClient['on']>) { return super.on(...values); }
  }
  export class Typed extends EventClient<{ n: number }> {
    override on<Type extends 'n' | '*' | keyof BuiltInEventMap>(type: Type, handler: any) { return super.on(type, handler); }
    override next<Type extends 'n' | '*' | keyof BuiltInEventMap = '*'>(type?: Type) { return super.next(type); }
  }
  client.on('channel.gap', ({ lastEventId, channel }, { id }) => lastEventId.trim() + channel?.trim() + id);
  client.once('channel.gap', ({ lastEventId }) => lastEventId.trim()).off('channel.gap');
  client.next('channel.gap').then(({ lastEventId }) => lastEventId.trim());
  client.latest('channel.gap').then(({ channel }) => channel?.trim());
  // @ts-expect-error -- a gap has no such member
  client.on('channel.gap', ({ done }) => done);
  new EventClient<{ 'channel.gap': string }>('url').on('channel.gap', (text) => text.trim());
  // @ts-expect-error -- the map has no such event
  client.on('other', () => {});

  export function post(headers: RequestHeaders) {
    fetchEventSource('url', { headers });
    fetchEventSource('url', { headers: new Headers() });
    fetchEventSource('url', { headers: [['a', 'b']] });
    fetchEventSource('url', { headers: { a: 1, b: undefined } });
  }

  export async function read(response: Response, request: Request) {
    for await (const { data } of streamEvents('url')) data.trim();
    for await (const { data } of streamEvents<{ n: number }>('url', { format: 'json' })) data.n.toFixed();
    for await (const { data } of response.requiredJsonEventStream<{ n: number }>()) data.n.toFixed();
    return createEventResponse(request, (stream) => new Channel().subscribe(stream));
  }`;

const server = `
  import { createServer } from 'node:http';
  import { createServer as createServer2 } from 'node:http2';
  import { createClient } from 'redis';
  import { createListenerRouter } from 'headwater-sse/express';
  import { RedisStore } from 'headwater-sse/redis';
  import { createEventStream, ListenerRegistry } from 'headwater-sse/server';

  createServer((request, response) => createEventStream(request, response));
  createServer2((request, response) => createEventStream(request, response));
  const registry = new ListenerRegistry({ store: new RedisStore(createClient()) });
  createListenerRouter(registry, { authorize: (request) => request.get('Authorization') });`;

const component = `
  import { defineComponent, ref } from 'vue';
  import VueSSE, { useEventSource } from 'headwater-sse/vue';

  useEventSource('url').on('stream.error', ({ kind }, { retryIn }) => kind + retryIn?.toFixed());
  useEventSource<number>('url').on('channel.gap', ({ lastEventId }) => lastEventId.trim());
  defineComponent({
    sse: { cleanup: true },
    setup: () => ({ cpu: useEventSource<{ cpu: number }>(ref('url')).data.value?.cpu.toFixed() }),
    mounted() {
      this.$sse.create('url').on('message', (data: string, id) => data + id.trim());
      // @ts-expect-error -- there is no such method
      this.$sse.open();
    },
  });`;

test("with the DOM library alone it compiles, and is assignable to the DOM's EventSource", async () => {
  const dom = `${client}; export const native: globalThis.EventSource = source; globalThis.EventSource = EventSource;`;
  expect(await consumer.compile('dom', { lib: ['es2022', 'dom'] }, { 'a.mts': dom, 'b.cts': dom })).toBe('');
});

test("with Node's types and no DOM library it compiles", async () => {
  const files = { 'a.mts': client, 'b.cts': client };
  expect(await consumer.compile('node', { lib: ['es2022'], types: ['node'] }, files)).toBe('');
});

test("a test may give a handler Node's MessageEvent, and a custom fetch an init with no redirect", async () => {
  const source = `
    import { EventSource, type FetchLike } from 'headwater-sse';
    new EventSource('url').onmessage?.(new MessageEvent('message', { data: 'a' }));
    declare const custom: FetchLike;
    const { signal } = new AbortController();
    custom('url', { method: 'GET', headers: {}, signal, cache: 'no-store', credentials: 'omit', mode: 'cors' });`;
  expect(await consumer.compile('mocks', { lib: ['es2022'], types: ['node'] }, { 'a.mts': source })).toBe('');
});

test('the server takes the types of node:http, node:http2, Express and redis', async () => {
  const options = { lib: ['es2022'], types: ['node'], skipLibCheck: true };
  expect(await consumer.compile('server', options, { 'a.mts': server })).toBe('');
});

test.each([
  [
    'vue',
    `import { createApp } from 'vue'; createApp({}).use(VueSSE, { format: 'json' }).$sse.create('url');`,
  ],
  ['vue2', `import Vue from 'vue'; Vue.use(VueSSE, { format: 'json' }); Vue.$sse.create('url');`],
])('$sse is typed with %s', async (version, app) => {
  const paths = { vue: [`${process.cwd()}/node_modules/${version}`] };
  const options = { module: 'preserve', lib: ['es2022', 'dom'], paths, skipLibCheck: true };
  expect(await consumer.compile(version, options, { 'a.ts': component + app })).toBe('');
});
