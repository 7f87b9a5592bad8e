import { resolve } from 'node:path';
import { TOOLS, useConsumer } from './consumer.js';
import { samplesOf } from './samples.js';

const consumer = useConsumer();

const PRELUDE = `
  import { SharedEventSource, type EventSourceError, type StreamEvent } from 'headwater-sse';
  import { useEventSource, useEventStream } from 'headwater-sse/react';
  import type { UseEventSourceOptions, UseEventStreamOptions } from 'headwater-sse/react';

  type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
  /** \`typeOf(value).is<Type>(true)\` compiles only for exactly that type, so \`any\` does not pass. */
  declare function typeOf<Actual>(value: Actual): { is<Expected>(verdict: Same<Actual, Expected>): void };
  type Order = { total: number };
  type Events = { order: Order; typing: string };`;

const withoutMap = `
  const { data, event, state, error, connect, disconnect } = useEventSource('url', {
    on: { typing: (who) => who.trim() },
    EventSource: SharedEventSource,
  });
  typeOf(data).is<any>(true);
  typeOf(event?.type).is<string | undefined>(true);
  typeOf(state).is<'connecting' | 'connected' | 'disconnected'>(true);
  typeOf(error).is<EventSourceError | null>(true);
  <button onClick={connect} onBlur={disconnect} />;

  useEventSource(null, {
    on: {
      typing: (who: string, { lastEventId }) => typeOf(lastEventId).is<string>(true),
      '*': (_, { type }) => typeOf(type).is<string>(true),
      'channel.gap': ({ lastEventId }, { type }) => lastEventId + type,
      'stream.open': ({ url }) => typeOf(url).is<string>(true),
      'stream.error': (error, { retryIn }) => {
        typeOf(error).is<EventSourceError>(true);
        typeOf(retryIn).is<number | undefined>(true);
      },
    },
  });
  typeOf(useEventSource('url', { initialData: 0, reduce: (count) => count + 1 }).data).is<number>(true);
  typeOf(useEventSource('url', { reduce: (count: number = 0) => count + 1 }).data).is<number | undefined>(true);
  typeOf(useEventSource('url', { initialData: null }).data).is<any>(true);
  const orders = useEventSource('url', { initialData: [], reduce: (all: Order[], { data }) => [...all, data as Order] });
  typeOf(orders.data).is<Order[]>(true);
  // @ts-expect-error -- reduce must give what it takes
  useEventSource('url', { initialData: 0, reduce: (count: number) => String(count) });
  // @ts-expect-error -- a throttle is a number
  useEventSource('url', { throttle: 'fast' });`;

const withMap = `
  const { data, event } = useEventSource<Events>(new URL('url'), {
    on: {
      order: (order) => typeOf(order).is<Order>(true),
      'channel.gap': (gap) => typeOf(gap).is<{ lastEventId: string; channel?: string }>(true),
      '*': (_, event) => event.type === 'typing' && typeOf(event.data).is<string>(true),
      'stream.error': (_, { retryIn }) => typeOf(retryIn).is<number | undefined>(true),
    },
  });
  typeOf(data).is<Order | string | undefined>(true);
  if (event?.type === 'order') typeOf(event.data).is<Order>(true);

  const sum = useEventSource<Events, number>('url', {
    initialData: 0,
    reduce: (sum, event) => (event.type === 'order' ? sum + event.data.total : sum),
  });
  typeOf(sum.data).is<number>(true);
  typeOf(useEventSource<Events>('url', { initialData: '' }).data).is<Order | string>(true);
  typeOf(useEventSource<Events, null>('url', { initialData: null }).data).is<Order | string | null>(true);
  export const useWrapped = (options: UseEventSourceOptions<Events>) => useEventSource('url', options);
  typeOf(useWrapped({}).data).is<Order | string | undefined>(true);
  // @ts-expect-error -- the map has no such event
  useEventSource<Events>('url', { on: { other() {} } });
  // @ts-expect-error -- an order is not text
  useEventSource<Events>('url', { on: { order: (order: string) => order } });`;

const stream = `
  const { data, status, error, start, stop } = useEventStream({
    method: 'POST', endMarker: '[DONE]', initialData: '', reduce: (text, event) => text + event.data,
  });
  typeOf(data).is<string>(true);
  typeOf(status).is<'idle' | 'streaming' | 'done' | 'stopped' | 'failed'>(true);
  typeOf(error).is<EventSourceError | null>(true);
  typeOf(start('url', { body: 'text' })).is<Promise<void>>(true);
  <button onClick={stop} />;
  // @ts-expect-error -- start needs a URL
  <button onClick={start} />;
  // @ts-expect-error -- a body is not an object
  start('url', { body: { prompt: 'text' } });

  typeOf(useEventStream().data).is<string | undefined>(true);
  typeOf(useEventStream({ initialData: null }).data).is<string | null>(true);
  typeOf(useEventStream({ initialData: 0, reduce: (sum, { data }) => sum + data.length }).data).is<number>(true);
  typeOf(useEventStream({ format: 'json' }).data).is<any>(true);
  typeOf(useEventStream({ format: 'json', initialData: null }).data).is<any>(true);
  typeOf(useEventStream<Order>({ format: 'json' }).data).is<Order | undefined>(true);
  typeOf(useEventStream<Order | null>({ format: 'json', initialData: null }).data).is<Order | null>(true);
  typeOf(useEventStream({ format: 'json', initialData: '', reduce: (all, { data }) => all + data.token }).data).is<string>(true);
  const format = ({ data }: StreamEvent): Order => JSON.parse(data);
  typeOf(useEventStream({ format }).data).is<Order | undefined>(true);
  typeOf(useEventStream({ format, initialData: null }).data).is<Order | null>(true);
  typeOf(useEventStream({ format, initialData: 0, reduce: (sum, { data }) => sum + data.total }).data).is<number>(true);
  typeOf(useEventStream({ format: ({ data }) => Number(data) }).data).is<number | undefined>(true);
  export const useWrapped = (options: UseEventStreamOptions) => useEventStream(options);
  typeOf(useWrapped({}).data).is<string | undefined>(true);
  // @ts-expect-error -- with no format, data is text
  useEventStream({ initialData: '', reduce: (all, { data }) => all + data.token });`;

test.each([
  [18, `${TOOLS}/types-react-18`],
  [19, resolve('node_modules/@types/react')],
])("the hooks' types, and the samples, are right with @types/react %i", async (version, types) => {
  consumer.link(types, '@types/react', `react-${version}`);
  const sources = [withoutMap, withMap, stream].map((source) => PRELUDE + source);
  const files = [...sources, ...samplesOf('docs/react.md', 'tsx')].map((code, index) => [
    `${index}.tsx`,
    code,
  ]);
  const options = { lib: ['es2022', 'dom'], jsx: 'react-jsx' };
  expect(await consumer.compile(`react-${version}`, options, Object.fromEntries(files))).toBe('');
});

test("Vue's useEventStream has the same types, in refs", async () => {
  consumer.link('vue');
  const prelude = PRELUDE.replaceAll('headwater-sse/react', 'headwater-sse/vue')
    .replace('UseEventSourceOptions, ', '')
    .replace('typeOf<Actual>(value: Actual)', 'typeOf<Actual>(value: { readonly value: Actual })');
  const source = prelude + stream.replace(/.*start needs a URL\n|.*<button.*\n|.*Promise<void>.*\n/g, '');
  expect(await consumer.compile('vue', { lib: ['es2022', 'dom'] }, { 'stream.ts': source })).toBe('');
});
