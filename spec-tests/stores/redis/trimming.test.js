import fc from 'fast-check';
import { RedisStore } from 'headwater-sse/redis';
import { Channel, Hub } from 'headwater-sse/server';
import { range } from '../support/fixtures.js';
import { connectRedis, newPrefix, redisServer, startRedis } from '../support/redis.js';
import { describeWith } from '../support/requirements.js';
import { standaloneClients } from './clients.js';

const bytesOf = (texts) => Buffer.byteLength(texts.join(''));
const burst = (channel, list) => Promise.all(list.map((data) => channel.publish({ data })));

describeWith({ 'redis-server': redisServer }, 'trimming a history in Redis', () => {
  describe.each(standaloneClients)('on $name', (kind) => {
    let redis, client;
    beforeEach(async () => {
      redis = await startRedis();
      client = await connectRedis(redis, kind);
    });

    async function storedUnder(prefix) {
      const entries = await redis.command('XRANGE', `${prefix}channel:default:events`, '-', '+');
      const bytes = await redis.command('HGET', `${prefix}channel:default:state`, 'bytes');
      return { texts: entries.map(([, fields]) => fields[5]), bytes: Number(bytes) };
    }

    /** How often Redis read entries during `work`. */
    async function readsDuring(work) {
      await redis.command('CONFIG', 'RESETSTAT');
      await work();
      return Number(/cmdstat_xrange:calls=(\d+)/.exec(await redis.command('INFO', 'commandstats'))?.[1] ?? 0);
    }

    test('keeps the newest events within both limits, and their exact bytes, whoever writes', async () => {
      const limits = fc.record({
        history: fc.integer({ min: 0, max: 8 }),
        historyBytes: fc.constantFrom(40, 120, 10_000),
      });
      const data = fc.string({ unit: fc.constantFrom('a', 'é', '€', '😀', '\ud800'), maxLength: 6 });
      const step = fc.record({
        // The first writes most. The second shares its store, and the third is another process.
        writer: fc.constantFrom(0, 0, 0, 0, 0, 0, 1, 2),
        list: fc.array(data, { minLength: 1, maxLength: 10 }),
        deletesFirst: fc.constantFrom(true, ...range(15).map(() => false)),
      });

      async function check(first, second, steps) {
        const prefix = newPrefix();
        const [store, other] = range(2).map(() => new RedisStore(client, { prefix }));
        const options = [
          { store, ...first },
          { store, ...second },
          { store: other, ...first },
        ];
        const channels = options.map((each) => new Channel(each));
        let texts = [];
        for (const { writer, list, deletesFirst } of steps) {
          if (deletesFirst) {
            await channels[2].delete();
            texts = [];
          }
          await burst(channels[writer], list);
          texts.push(...list.map((each) => `data: ${each.toWellFormed()}\n\n`));
          const { history, historyBytes } = options[writer];
          while (texts.length > 1 && (texts.length > history || bytesOf(texts) > historyBytes)) texts.shift();
          expect(await storedUnder(prefix)).toEqual({ texts, bytes: bytesOf(texts) });
        }
      }
      const steps = fc.array(step, { minLength: 10, maxLength: 20 });
      await fc.assert(fc.asyncProperty(limits, limits, steps, check), { seed: 11, numRuns: 60 });
    });

    test('reads nothing back while one process writes, and does once another has', async () => {
      const [channel, other] = range(2).map(
        () => new Channel({ store: new RedisStore(client), history: 10 }),
      );
      await burst(channel, range(10));
      expect(await readsDuring(() => burst(channel, range(4)))).toBe(0);
      expect(await readsDuring(() => channel.publish({ data: 'alone' }))).toBe(0);
      await other.publish({ data: 'from elsewhere' });
      expect(await readsDuring(() => burst(channel, range(4)))).toBe(1);
    });

    test('remembers nothing of events that only ever come one at a time', async () => {
      const channel = new Channel({ store: new RedisStore(client), history: 2 });
      for (const data of range(3)) await channel.publish({ data });
      expect(await readsDuring(() => channel.publish({ data: 'alone' }))).toBe(1);
    });

    test.each([
      [10_000, 0],
      [10_001, 1],
    ])('a full history of %i events is trimmed with %i reads', async (history, reads) => {
      const channel = new Channel({ store: new RedisStore(client), history });
      await burst(channel, range(history));
      expect(await readsDuring(() => burst(channel, range(2)))).toBe(reads);
    });

    test('remembers only the 100 channels that were busy last', async () => {
      const hub = new Hub({ store: new RedisStore(client), history: 2 });
      const fill = (name) => Promise.all(range(2).map((data) => hub.publish(`${name}`, { data })));
      for (const name of range(101)) await fill(name);
      expect(await readsDuring(() => fill(1))).toBe(0);
      expect(await readsDuring(() => fill(0))).toBe(1);
    });
  });
});
