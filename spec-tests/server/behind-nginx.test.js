import { EventSource } from 'headwater-sse';
import { createLog } from '../suite/context.js';
import { afterwards, range } from '../support/fixtures.js';
import { nginx, startNginx } from '../support/nginx.js';
import { startScript } from '../support/processes.js';
import { redisServer, startRedis } from '../support/redis.js';
import { startRelay } from '../support/relay.js';
import { describeWith } from '../support/requirements.js';

const CLIENTS = 200;

async function startServer(redisPort) {
  const server = startScript(`
    import { createServer } from 'node:http';
    import { createClient } from 'redis';
    import { RedisStore } from 'headwater-sse/redis';
    import { Channel, createEventStream } from 'headwater-sse/server';
    const client = createClient({ socket: { host: '127.0.0.1', port: ${redisPort}, reconnectStrategy: 20 } });
    await client.on('error', () => {}).connect();
    const channel = new Channel({ store: new RedisStore(client), history: 100000 });
    const server = createServer(async (request, response) => {
      if (request.method === 'POST') {
        return channel.publish({ data: request.url.slice(1) }).then(
          () => response.end(), () => response.writeHead(503).end());
      }
      const stream = createEventStream(request, response);
      await channel.subscribe(stream);
      stream.send({ type: 'live', data: process.pid });
    }).listen(0, '127.0.0.1', () => console.log('port', server.address().port));`);
  afterwards(server.stop);
  return { ...server, port: (await server.printed(/port (\d+)\n/))[1] };
}

describeWith({ nginx, 'redis-server': redisServer }, 'two processes behind nginx', () => {
  test('200 clients get every acknowledged event once and in order, through Redis cuts and a kill', async () => {
    const relay = await startRelay((await startRedis()).port);
    const servers = await Promise.all([startServer(relay.port), startServer(relay.port)]);
    const url = await startNginx({
      http: `upstream app { ${servers.map(({ port }) => `server 127.0.0.1:${port} max_fails=0;`).join(' ')} }`,
      server: 'location / { proxy_pass http://app; }',
    });

    const live = createLog();
    const finished = createLog();
    const received = range(CLIENTS).map(() => {
      const list = [];
      const source = new EventSource(url, { retry: 50, retryStatuses: [502] });
      afterwards(() => source.close());
      source.addEventListener('live', ({ data }) => live.add(data));
      source.addEventListener('channel.gap', () => list.push('gap'));
      source.onmessage = ({ data }) => (data === 'end' ? finished.add(list) : list.push(Number(data)));
      return list;
    });
    await live.nth(CLIENTS);
    expect(new Set(live.entries).size).toBe(2);

    const publish = (data) => fetch(`${url}/${data}`, { method: 'POST' }).then(({ ok }) => ok);
    const acknowledged = [];
    let next = 0;
    async function publishSome() {
      for (const goal = acknowledged.length + 80; acknowledged.length < goal; next++) {
        if (await publish(next)) acknowledged.push(next);
      }
    }
    // Each fault strikes while a command is on its way to Redis, or a reply on its way back.
    const strike = (hook, fault) => (relay[hook] = () => ((relay[hook] = undefined), fault(), true));
    await publishSome();
    for (const hook of ['onUp', 'onDown', 'onDown']) {
      strike(hook, relay.cut);
      await publishSome();
    }
    strike('onUp', servers[0].stop);
    await publishSome();
    while (!(await publish('end')));
    await finished.nth(CLIENTS);

    // An event that was not acknowledged may have been stored all the same, but only once.
    const [first] = received;
    expect(first).toEqual([...new Set(first)].sort((a, b) => a - b));
    expect(first.filter((number) => acknowledged.includes(number))).toEqual(acknowledged);
    expect(new Set(received.map(String)).size).toBe(1);
    expect(live.entries.length).toBeGreaterThan(CLIENTS);
  }, 90_000);
});
