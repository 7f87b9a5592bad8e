import { Channel } from 'headwater-sse/server';
import { connect, range } from '../support/fixtures.js';
import { nginx, startNginx } from '../support/nginx.js';
import { describeWith } from '../support/requirements.js';
import { serveChannel } from '../support/streams.js';

describeWith({ nginx }, 'behind an nginx that ignores X-Accel-Buffering', () => {
  async function start() {
    const channel = new Channel();
    const server = await serveChannel(channel);
    const url = await startNginx({
      server: `location / { proxy_pass ${server.url}; proxy_ignore_headers X-Accel-Buffering; }`,
    });
    return { channel, server, url };
  }

  test("'auto' gets all of a replay of which nginx has passed on only its full buffers", async () => {
    const { channel, url } = await start();
    const lastEventId = await channel.position();
    const events = range(20).map((index) => String(index).padEnd(1000, '.'));
    for (const data of events) await channel.publish({ data });
    const client = connect(url, { polling: 'auto', lastEventId });
    await client.untilData(events.at(-1));
    expect(client.lines).toEqual(['open', ...events.map((data) => `message:${data}`)]);
  });

  test("a stream is silent, while polling: true and 'auto' get every event", async () => {
    const { channel, server, url } = await start();
    const streaming = connect(url);
    const stream = await server.stream();
    const polling = [true, 'auto'].map((polling) => connect(url, { polling, connectTimeout: 100 }));
    await Promise.all(polling.map(({ until }) => until('open')));

    for (const data of ['a', 'b', 'c']) {
      await channel.publish({ data });
      await Promise.all(polling.map(({ untilData }) => untilData(data)));
    }
    const whole = ['open', 'message:a', 'message:b', 'message:c'];
    expect(polling.map(({ lines }) => lines)).toEqual([whole, whole]);
    expect(streaming.lines).toEqual([]);

    // Its events were with nginx all along.
    stream.close();
    await streaming.untilData('c');
    expect(streaming.data()).toEqual(['a', 'b', 'c']);
  });
});
