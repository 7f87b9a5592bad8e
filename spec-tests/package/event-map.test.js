import { resolve } from 'node:path';
import { useConsumer } from './consumer.js';

const consumer = useConsumer();
beforeAll(() => ['@types', 'vue'].forEach((name) => consumer.link(name)));

const PRELUDE = `
  import { EventClient } from 'headwater-sse';
  import * as react from 'headwater-sse/react';
  import { Channel, Hub, type EventStream, type HubOptions, type OutgoingEvent } from 'headwater-sse/server';
  import * as vue from 'headwater-sse/vue';

  type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
  /** \`typeOf(value).is<Type>(true)\` compiles only for exactly that type, so \`any\` does not pass. */
  declare function typeOf<Actual>(value: Actual): { is<Expected>(verdict: Same<Actual, Expected>): void };
  declare const stream: EventStream;
  export type Item = { id: number };
  export interface Events { item: Item; message: string; ping: undefined }`;

const publishing = `
  export const hub = new Hub<Events>();
  export const channel = new Channel<Events>({ history: 1 });
  typeOf(hub.publish('a', { type: 'item', data: { id: 1 } })).is<Promise<string>>(true);
  ${[`hub.publish('a', `, 'channel.publish(']
    .map(
      (publish) => `
        ${publish}{ type: 'item', data: { id: 1 } });
        ${publish}{ event: 'item', data: { id: 1 } });
        ${publish}{ data: 'text' });
        ${publish}{ type: 'ping' });
        // @ts-expect-error -- the map has no such event
        ${publish}{ type: 'itme', data: { id: 1 } });
        // @ts-expect-error -- nor under the other name of type
        ${publish}{ event: 'itme', data: { id: 1 } });
        // @ts-expect-error -- nor with no data
        ${publish}{ type: 'itme' });
        // @ts-expect-error -- an id is a number
        ${publish}{ type: 'item', data: { id: '1' } });
        // @ts-expect-error -- that is another event's data
        ${publish}{ type: 'item', data: 'text' });
        // @ts-expect-error -- an item has data
        ${publish}{ type: 'item' });
        // @ts-expect-error -- an event with no type is a message, which is text
        ${publish}{ data: { id: 1 } });`,
    )
    .join('')}
  // @ts-expect-error -- this map has no message
  new Hub<{ item: Item }>().publish('a', { data: { id: 1 } });

  hub.subscribe(stream, ['a', { name: 'b', after: null }, { name: 'c', last: 1 }], { last: 1 });
  // @ts-expect-error -- an entry has a name
  hub.subscribe(stream, [{ after: 'start' }]);

  export class ItemHub extends Hub<Events> {
    add(data: Item) { return this.publish('items', { type: 'item', data }); }
  }
  // @ts-expect-error -- a subclass keeps the map
  new ItemHub().publish('a', { type: 'itme' });
  export const plain: [Hub, Hub, Channel] = [hub, new ItemHub(), channel];
  export const typed: [Hub<Events>, Channel<Events>] = [new Hub(), new Channel()];
  // @ts-expect-error -- that is another map's hub
  export const other: Hub<{ order: number }> = hub;
  export const announce = <Map extends Events>(given: Hub<Map>) => given.stats().gaps;`;

const receiving = `
  const client = new EventClient<Events>('url').on('item', (item) => typeOf(item).is<Item>(true));
  // @ts-expect-error -- the map has no such event
  client.on('itme', () => {});

  react.useEventSource<Events>('url', {
    resumeOnUrlChange: true,
    on: { item: (item) => typeOf(item).is<Item>(true) },
  });
  // @ts-expect-error -- the map has no such event
  react.useEventSource<Events>('url', { on: { itme() {} } });

  export const useFeed = () => vue.useEventSource<unknown, Events>(() => 'url', { resumeOnUrlChange: true });
  const { data, event, on } = useFeed();
  typeOf(data.value).is<Item | string | undefined | null>(true);
  if (event.value?.type === 'item') typeOf(event.value.data).is<Item>(true);
  on('item', (item, { lastEventId }) => typeOf([item, lastEventId] as const).is<readonly [Item, string]>(true));
  on('*', (_, each) => each.type === 'message' && typeOf(each.data).is<string>(true));
  on('channel.gap', ({ lastEventId }) => typeOf(lastEventId).is<string>(true));
  on('stream.error', (_, { retryIn }) => typeOf(retryIn).is<number | undefined>(true));
  on('stream.close', ({ manual }) => typeOf(manual).is<boolean>(true));
  // @ts-expect-error -- the map has no such event
  on('itme', () => {});
  // @ts-expect-error -- an item is not text
  on('item', (text: string) => text);`;

/** All of this compiles against release 0.2.0. */
const withoutMap = `
  const [hub, channel] = [new Hub(), new Channel(null)];
  declare const outgoing: OutgoingEvent, anyType: string, anyData: unknown, value: unknown;
  for (const event of [outgoing, { type: anyType, data: anyData }, { event: 'a' }, {}]) {
    hub.publish('a', event);
    channel.publish(event);
  }
  // @ts-expect-error -- a type is text
  hub.publish('a', { type: 1 });
  // @ts-expect-error -- a channel gives the id
  channel.publish({ id: '1', data: 'a' });
  [outgoing].forEach(channel.publish, channel);
  typeOf<Parameters<Hub['publish']>[1]['data']>(0).is<OutgoingEvent['data']>(true);

  export class LoggedHub extends Hub {
    constructor(options?: HubOptions | null) { super(options); }
    override get size() { return super.size + 1; }
    override publish(name: string, event: Pick<OutgoingEvent, 'type' | 'data'>) { return super.publish(name, event); }
    override subscribe(to: EventStream, names: readonly string[]) { return super.subscribe(to, names); }
    override async close() { await super.close(); }
  }
  export class LoggedChannel extends Channel {
    override get size() { return super.size + 1; }
    override publish(...values: Parameters<Channel['publish']>) { return super.publish(...values); }
    override subscribe(to: EventStream) { return super.subscribe(to); }
  }
  export const counted = <Base extends new (...values: any[]) => Hub>(base: Base) =>
    new (class extends base { count = 0; })().count;
  counted(Hub);
  export const classes: [typeof Hub, typeof Channel] = [LoggedHub, LoggedChannel];
  export const instances: [InstanceType<typeof Hub>, InstanceType<typeof Channel>] = [hub, channel];
  declare const made: InstanceType<typeof Hub>;
  made.publish('a', { type: 'any', data: 1 });
  export const options: ConstructorParameters<typeof Hub> = [{ ttl: 1 }];

  if (value instanceof Hub) value.publish('a', { type: 'any', data: 1 });
  if (value instanceof Channel) typeOf(value).is<Channel>(true);
  export const sizeOf = (either: Hub | Channel) => (either instanceof Hub ? either.sizeOf('a') : either.position());
  typeOf(Hub.prototype).is<Hub>(true);
  Hub.prototype.publish.call(hub, 'a', { type: 'any' });
  Channel.prototype.publish = async () => Channel.name;
  export const fake: Pick<Hub, 'publish'> = { publish: async (name, { type }) => name + type };

  typeOf(vue.useEventSource('url')).is<vue.UseEventSourceReturn<unknown>>(true);
  typeOf(vue.useEventSource<Item>(value as any)).is<vue.UseEventSourceReturn<Item>>(true);
  export const feed: ReturnType<typeof vue.useEventSource<Item>> = vue.useEventSource('url');
  typeOf(feed.data.value).is<Item | null>(true);`;

const filesOf = (...sources) =>
  Object.fromEntries(
    sources.flatMap((source, index) => ['mts', 'cts'].map((kind) => [`${index}.${kind}`, PRELUDE + source])),
  );
// With declarations, an export whose type the package gives no name for is an error.
const OPTIONS = { lib: ['es2022', 'dom'], declaration: true, noImplicitOverride: true, skipLibCheck: true };

test("one map types a hub, a channel, EventClient and both frameworks' hooks", async () => {
  expect(await consumer.compile('mapped', OPTIONS, filesOf(publishing, receiving))).toBe('');
});

test('the map types the composable with Vue 2.7 too', async () => {
  const options = {
    ...OPTIONS,
    module: 'preserve',
    declaration: false,
    paths: { vue: [resolve('node_modules/vue2')] },
  };
  expect(await consumer.compile('vue2', options, { 'a.ts': PRELUDE + receiving })).toBe('');
});

test('code with no map compiles as it did', async () => {
  expect(await consumer.compile('plain', OPTIONS, filesOf(withoutMap))).toBe('');
});
