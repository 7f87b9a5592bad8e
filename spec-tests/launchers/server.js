// Serves a channel with the built package, in the way that is native to this runtime.
import { createServer } from 'node:http';
import { Channel, createEventResponse, createEventStream } from 'headwater-sse/server';

const channel = new Channel();
const { Bun, Deno } = globalThis;
const address = { hostname: '127.0.0.1', port: 0 };
const announce = ({ port }) => console.log(`port ${port}`);

async function produce(stream) {
  if (stream.lastEventId === 'fail') {
    for (let count = 0; count < 300; count++) stream.send({ data: 'x'.repeat(1000) });
    return stream.fail();
  }
  await channel.subscribe(stream);
  await channel.publish({ data: `é ${channel.size}` });
}

const answer = (request) => createEventResponse(request, produce);
if (Bun) {
  announce(Bun.serve({ ...address, fetch: answer }));
} else if (Deno) {
  Deno.serve({ ...address, onListen: announce }, answer);
} else {
  const server = createServer((request, response) => produce(createEventStream(request, response)));
  server.listen(0, address.hostname, () => announce(server.address()));
}
