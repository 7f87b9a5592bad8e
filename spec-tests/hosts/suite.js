import { Agent } from 'node:http';
import { afterwards, connect } from '../support/fixtures.js';
import { openRaw } from '../support/streams.js';

/** Added to a recipe, so that a test can publish the number of subscribers, or more than a socket holds. */
const PROBE = `
const realPublish = Hub.prototype.publish;
Hub.prototype.publish = function (this: Hub, name: string, event: any) {
  if (event.data === 'size') event = { data: 'size ' + this.size };
  if (event.data === 'flood') event = { data: 'x'.repeat(1e7) };
  return realPublish.call(this, name, event);
} as any;`;

/** Longer than the idle timeout of any host here. */
const QUIET = 14_000;

export const withProbe = (files) =>
  Object.fromEntries(
    Object.entries(files).map(([name, code]) => [name, code.includes('new Hub(') ? code + PROBE : code]),
  );

export async function publish({ url, publishPath = '/events' }, body) {
  const headers = { 'Content-Type': 'application/octet-stream' };
  const response = await fetch(url + publishPath, { method: 'POST', headers, body });
  expect([response.status, await response.text()]).toEqual([200, expect.any(String)]);
}

/** Connects a client, and resolves once the hub has sent it its first id. */
export async function subscribe({ url }, options) {
  const client = await openRaw(`${url}/events`, options);
  await client.until(/id: .*\n/);
  return client;
}

/** Asks how many subscribers the hub has besides the asker, until `isWanted` accepts the answer. */
export async function countSubscribers(server, isWanted = () => true) {
  const { request, until } = await subscribe(server);
  for (let asked = 1; ; asked++) {
    await publish(server, 'size');
    const text = await until({ test: (sofar) => sofar.match(/size \d+\n/g)?.length >= asked });
    const count = text.match(/(?<=size )\d+/g).at(-1) - 1;
    if (!isWanted(count)) continue;
    request.destroy();
    return count;
  }
}

export const untilSubscribers = (server, wanted) => countSubscribers(server, (count) => count === wanted);

/** Connects a client that reads no more, and publishes more than its socket and its queue hold. */
export async function stall(server, url = server.url) {
  await subscribe({ url });
  for (let count = 0; count < 4; count++) await publish(server, 'flood');
}

/** What every recipe must do. `start` starts its production build. */
export function testRecipe(start, { hasBackPressure = true } = {}) {
  test('each event arrives at once, though the client accepts compression', async () => {
    const server = await start();
    const { response, until } = await subscribe(server, { headers: { 'Accept-Encoding': 'gzip, br' } });
    expect(response.headers['content-type']).toMatch(/^text\/event-stream/);
    for (const data of ['one', 'två']) {
      await publish(server, data);
      // A heartbeat could push out an event that was held back.
      expect(await until(new RegExp(`data: ${data}\\n`))).not.toMatch(/\n:\n/);
    }
  });

  test('a client that reconnects gets what it missed', async () => {
    const server = await start();
    const { request, until } = await subscribe(server);
    const [, lastEventId] = /id: (.*)\n/.exec(await until(/id: /));
    request.destroy();
    for (const data of ['one', 'two']) await publish(server, data);
    const client = connect(`${server.url}/events`, { lastEventId });
    await client.untilData('two');
    expect(client.lines).toEqual(['open', 'message:one', 'message:two']);
  });

  test('a quiet stream stays open', async () => {
    const server = await start();
    const { until } = await subscribe(server);
    const opened = performance.now();
    for (let beats = 1; performance.now() - opened < QUIET; beats++) {
      await until(new RegExp(`(\\n:\\n){${beats}}`));
    }
    await publish(server, 'still here');
    expect(await until(/still here\n/)).toMatch(/\n:\n[^]*data: still here/);
  });

  test('a client that leaves is unsubscribed', async () => {
    const server = await start();
    const { request } = await subscribe(server);
    await untilSubscribers(server, 1);
    request.destroy();
    await untilSubscribers(server, 0);
  });

  if (!hasBackPressure) return;

  test('a client that has stopped reading is unsubscribed', async () => {
    const server = await start();
    await stall(server);
    await untilSubscribers(server, 0);
  });
}

/** A recipe's shutdown. `exitCode` is what SIGTERM gives. */
export function testShutdown(start, exitCode = 0) {
  test('it exits on SIGTERM with streams open, ends them whole, and logs nothing', async () => {
    const server = await start();
    // As a browser does, these keep their sockets, and one of them reconnects.
    const agent = new Agent({ keepAlive: true });
    afterwards(() => agent.destroy());
    const { toEnd } = await subscribe(server, { agent });
    await connect(`${server.url}/events`, { agent, retry: 50 }).until('open');
    await untilSubscribers(server, 2);

    const before = server.output;
    server.child.kill('SIGTERM');
    // `toEnd` rejects if the response breaks, as it does when a host's own deadline closes the socket.
    const [text, code] = await Promise.all([toEnd(), server.exited]);
    expect([text.slice(-2), code, server.output]).toEqual(['\n\n', exitCode, before]);
  });
}
