import { RedisStore } from 'headwater-sse/redis';
import { Hub } from 'headwater-sse/server';
import { afterwards } from '../../support/fixtures.js';
import { connectRedis, redisServer, useRedis } from '../../support/redis.js';
import { slowDown, startRelay } from '../../support/relay.js';
import { describeWith } from '../../support/requirements.js';

describeWith({ 'redis-server': redisServer }, 'a hub that authorizes', () => {
  const redis = useRedis();

  test('if its store has not answered in 10 s, a request gets 503, or with an id a break; then the next gets in', async () => {
    const relay = await startRelay(redis.port);
    const hub = new Hub({ store: new RedisStore(await connectRedis(relay)) });
    afterwards(() => hub.close());
    const errors = [];
    const request = (name, headers) =>
      hub.respond(new Request('http://127.0.0.1/', { headers }), () => [name], {
        onError: (error) => errors.push(error.message),
      });
    await request('followed');

    const resume = slowDown(relay);
    const responses = await Promise.all(
      ['followed', 'new'].flatMap((name) => [request(name), request(name, { 'Last-Event-ID': 'an id' })]),
    );
    expect(responses.map(({ status }) => status)).toEqual([503, 200, 503, 200]);
    for (const index of [1, 3]) await expect(responses[index].text()).rejects.toBeDefined();
    expect([errors, hub.size]).toEqual([Array(4).fill(expect.stringMatching(/store did not answer/)), 1]);
    resume();
    expect([(await request('new')).status, hub.size]).toEqual([200, 2]);
  });
});
