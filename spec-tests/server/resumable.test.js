import { once } from 'node:events';
import { connect, createServer } from 'node:http2';
import { ResumableStreams } from 'headwater-sse/server';
import { createStreams, eventsOf } from '../stores/suite/resumable-readers.js';
import { serve } from '../support/fixtures.js';

test.each(['', 'unknown', 'known'])(
  'serve resolves for the key %j when an HTTP/2 client has left',
  async (key) => {
    const streams = createStreams();
    await streams.start('known', eventsOf(['a']));
    const { server, url } = await serve(createServer());
    const session = connect(url).on('error', () => {});
    session.request({ ':path': '/' }).on('error', () => {});
    const [request, response] = await once(server, 'request');
    session.destroy();
    await once(response, 'close');
    await expect(streams.serve(request, response, key)).resolves.toBeUndefined();
  },
);

test.each([
  { ttl: 0 },
  { maxBytes: -1 },
  { leaseTimeout: NaN },
  { store: {} },
  { lastEvent: 'x' },
  { onEnd: 'x' },
  { stream: 1 },
])('the option %j is refused by name', (options) =>
  expect(() => new ResumableStreams(options)).toThrow(Object.keys(options)[0]),
);
