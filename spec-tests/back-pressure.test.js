import { streamEvents } from 'headwater-sse';
import { afterwards, openStream, serve } from './support/fixtures.js';

const MIB = 1024 * 1024;
const BLOCK = Buffer.from(`data: ${'x'.repeat(1016)}\n\n`.repeat(64));

test.each(['node', 'fetch'])(
  'on %s, a consumer that stops holds back a server that offers 1 GB, and no heartbeat is missed',
  async (transport) => {
    let sent = 0;
    const flood = await serve((_, response) => {
      const write = () => {
        while (sent < 1024 * MIB && ((sent += BLOCK.length), response.write(BLOCK)));
      };
      openStream(response).on('drain', write);
      write();
    });
    const options = { transport, heartbeatTimeout: 1000 };
    const events = streamEvents(flood.url, options);
    afterwards(() => events.return());
    await events.next();

    // A silent stream with a longer timeout shows when the first one's would have fired.
    const silent = await serve((_, response) => openStream(response));
    const timing = streamEvents(silent.url, { ...options, heartbeatTimeout: 1500 }).next();
    await expect(timing).rejects.toMatchObject({ kind: 'timeout' });

    // The kernel's socket buffers hold a few of these.
    expect(sent).toBeLessThan(32 * MIB);
    const heldBackAt = sent;
    while (sent < heldBackAt + 32 * MIB) await events.next();
  },
);
