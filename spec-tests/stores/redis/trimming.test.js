import fc from 'fast-check';
import { RedisStore } from 'headwater-sse/redis';
import { Channel } from 'headwater-sse/server';
import { range } from '../../support/fixtures.js';
import { connectRedis, newPrefix, redisServer, startRedis } from '../../support/redis.js';
import { describeWith } from '../../support/requirements.js';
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
  });
});
