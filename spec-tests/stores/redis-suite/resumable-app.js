// One process of an app. POST /key relays an upstream, GET /key reads, and DELETE /key cancels.
import { createServer } from 'node:http';
import { streamEvents } from 'headwater-sse';
import { RedisStore } from 'headwater-sse/redis';
import { ResumableStreams } from 'headwater-sse/server';
import { createClient } from 'redis';

const { port, prefix, upstream, options } = JSON.parse(process.argv[2]);
const client = await createClient({ socket: { host: '127.0.0.1', port } }).connect();
const store = new RedisStore(client, { prefix });
const streams = new ResumableStreams({ store, lastEvent: (data) => ({ data }), ...options });

const server = createServer(async (request, response) => {
  const { method, url } = request;
  if (method === 'DELETE') return response.end(String(await streams.cancel(url)));
  const produce = (signal) => streamEvents(upstream + url, { signal, endMarker: '[DONE]' });
  await streams.serve(request, response, url, method === 'POST' ? produce : null);
}).listen(0, '127.0.0.1', () => console.log(`port ${server.address().port}`));

process.on('SIGTERM', async () => {
  server.close();
  await streams.close();
  await client.close();
});
