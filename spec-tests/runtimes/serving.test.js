import { once } from 'node:events';
import { connect as connectSocket } from 'node:net';
import { streamEvents } from 'headwater-sse';
import { drain } from '../suite/assert.js';
import { afterwards, connect } from '../support/fixtures.js';
import { freePort } from '../support/listen.js';
import { untilListening } from '../support/processes.js';
import { commands, runModule, startWorkerd, webBundle } from './servers.js';

async function startServer(runtime) {
  const server = runModule(runtime, 'spec-tests/launchers/server.js');
  afterwards(server.stop);
  return `http://127.0.0.1:${(await server.printed(/port (\d+)\n/))[1]}`;
}

async function untilAlone(url) {
  for (let size; size !== 'é 1';) {
    const { source, until } = connect(url);
    size = (await until('message')).data;
    source.close();
  }
}

test.each(Object.keys(commands))(
  '%s serves a channel that replays, and notices a disconnect',
  async (runtime) => {
    const url = await startServer(runtime);
    const first = connect(url);
    const { lastEventId } = await first.untilData('é 1');
    const second = connect(url);
    await first.untilData('é 2');

    const returning = connect(url, { lastEventId });
    await returning.untilData('é 3');
    expect(returning.data()).toEqual(['é 2', 'é 3']);

    for (const { source } of [first, second, returning]) source.close();
    await untilAlone(url);
  },
);

test.each(Object.keys(commands))(
  'on %s, fail() delivers every event, and then a failure',
  async (runtime) => {
    const url = await startServer(runtime);
    for (const options of [{}, { fetch }]) {
      const { data, error } = await drain(streamEvents(`${url}?lastEventId=fail`, options));
      expect([data.length, error?.kind]).toEqual([300, 'network']);
    }
  },
);

test.each(['Node 18', 'Node 22', 'Node 24'])(
  'on %s, pipelined requests leave no subscriber',
  async (runtime) => {
    const url = await startServer(runtime);
    const watcher = connect(url);
    await watcher.untilData('é 1');
    const socket = connectSocket(new URL(url).port, '127.0.0.1').resume();
    socket.write('GET / HTTP/1.1\r\nHost: a\r\n\r\n'.repeat(20));
    await watcher.untilData('é 21');
    await once(socket.destroy(), 'close');
    watcher.source.close();
    await untilAlone(url);
  },
);

test('workerd loads the server import, and streams a replay', async () => {
  const port = await freePort();
  const main = `import { Channel, createEventResponse } from './server.js';
    const produce = async (stream) => {
      stream.send({ data: stream.lastEventId });
      const channel = new Channel();
      await channel.subscribe(stream);
      await channel.publish({ data: 'live' });
    };
    export default { fetch: (request) => createEventResponse(request, produce) };`;
  const server = startWorkerd({ 'main.js': main, 'server.js': await webBundle('server') }, port);
  afterwards(server.stop);
  await untilListening(port, server);
  const client = connect(`http://127.0.0.1:${port}`, { lastEventId: 'é' }, 'channel.gap');
  await client.untilData('live');
  expect(client.data()).toEqual(['é', '{"lastEventId":"é"}', 'live']);
});
