import { createEventResponse, Hub } from 'headwater-sse/server';
import { range } from '../../support/fixtures.js';
import { closing } from '../../support/streams.js';
import { sentBy } from './hub-starts.js';
import { serveHub } from './hub.js';

/**
 * What `disconnect` does. `createHubs(options)` returns the hub that has the streams and the hub that is
 * called, which may be one and the same.
 */
export function testDisconnect(createHubs) {
  async function start(options) {
    const [here, there] = await createHubs(options);
    const served = await serveHub(here, { endMarker: 'end of stream' });
    return { ...served, there, join: (names) => served.join(names, { reconnect: false }) };
  }

  test("it ends that channel's streams with no event and no marker, and no others", async () => {
    const { there, join, settled } = await start();
    const [ended, other] = [await join(['s', 'a']), await join(['t', 'a'])];
    await there.disconnect('s');
    await there.publish('s', { data: 'secret' });
    expect([(await ended.until('error')).error.kind, ended.data()]).toEqual(['ended', []]);
    expect(await settled(other, 'a')).toMatchObject({ events: [], gaps: [], stream: { closed: false } });
  });

  test.each([
    ['a burst that trims the history', (hub) => range(5).map(() => hub.publish('s', { data: 'secret' }))],
    ['a delete', (hub) => [hub.delete('s'), hub.publish('s', { data: 'secret' })]],
    ['a delete and nothing more', (hub) => [hub.delete('s')]],
  ])('it holds with history: 1, when %s follows at once', async (_, follow) => {
    const { there, join } = await start({ history: 1 });
    const client = await join(['s']);
    await there.disconnect('s');
    await Promise.all(follow(there));
    await client.until('error');
    expect(client.data()).toEqual([]);
  });

  test('it ends a stream that is still replaying', async () => {
    const { hub, there } = await start();
    await Promise.all(range(20).map(() => there.publish('s', { data: 'x'.repeat(300_000) })));
    let stream;
    const { body } = createEventResponse(new Request('http://127.0.0.1/'), (opened) =>
      hub.subscribe((stream = opened), ['s'], { after: 'start' }),
    );
    const chunks = body.pipeThrough(new TextDecoderStream()).values();
    while (!(await chunks.next()).value.includes('data: x'));
    await there.disconnect('s');
    await there.publish('s', { data: 'secret' });
    let text = '';
    for await (const chunk of chunks) text += chunk;
    expect([text.includes('secret'), (await closing(stream)).kind]).toEqual([false, 'ended']);
  });

  test('a client that is let back in has lost nothing, and is not ended again', async () => {
    const { hub, there, join, settled } = await start({ history: 2 });
    const client = await join(['s', 'a']);
    await there.publish('s', { data: 's1' });
    await client.untilData('s1');
    for (const data of ['s2', 's3']) {
      await there.disconnect('s');
      await there.publish('s', { data });
    }
    await client.until('error');
    const { lastEventId } = client.source;
    expect(await sentBy(hub, ['s', 'a'], { lastEventId })).toMatchObject({ events: ['s2', 's3'], gaps: [] });
    expect((await settled(await join(['s']), 's')).stream.closed).toBe(false);
  });

  test('no publish imitates it, and a name that was never used is no error', async () => {
    const { there, join, settled } = await start();
    await there.disconnect('never used');
    const client = await join(['s']);
    for (const type of ['disconnect', 'channel.disconnect']) await there.publish('s', { type, data: '0-0' });
    expect((await settled(client, 's')).stream.closed).toBe(false);
  });
}

export function testOwnDisconnect(createStore) {
  testDisconnect(async (options) => Array(2).fill(new Hub({ store: await createStore(), ...options })));
}
