// POST /key starts an answer and reads it; GET /key reads it from its start. Each token says when it was made.
import { createServer } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { createClient } from 'redis';
import { loads } from '../loads.js';
import { cpuMilliseconds, job } from './job.js';

const connect = () => createClient({ socket: { host: '127.0.0.1', port: job.redisPort } }).connect();

async function* generate() {
  const start = performance.now();
  for (let index = 0; index < job.length; index++) {
    const wait = start + (index + 1) * job.interval - performance.now();
    if (wait > 0) await sleep(wait);
    yield `${index} ${process.hrtime.bigint()} ${loads.tokens.event(index)[0]}`;
  }
  if (job.staysOpen) await new Promise(() => {});
}

const handlers = {
  async Headwater() {
    const { ResumableStreams } = await import('../../dist/node/entries/server.js');
    const { RedisStore } = await import('../../dist/node/entries/redis.js');
    const streams = new ResumableStreams({ store: new RedisStore(await connect()) });
    async function* produce() {
      for await (const data of generate()) yield { data };
    }
    return (request, response) =>
      streams.serve(request, response, request.url, request.method === 'POST' ? produce : null);
  },

  async 'resumable-stream'() {
    const { createResumableStreamContext } = await import('resumable-stream');
    const clients = { publisher: await connect(), subscriber: await connect() };
    const context = createResumableStreamContext({ waitUntil: null, ...clients });
    async function* produce() {
      for await (const data of generate()) yield `data: ${data}\n\n`;
    }
    return async ({ method, url }, response) => {
      const stream = await (method === 'POST'
        ? context.resumableStream(url, () => ReadableStream.from(produce()))
        : context.resumeExistingStream(url));
      const reader = stream.getReader();
      response.on('close', () => reader.cancel());
      response.writeHead(200, { 'Content-Type': 'text/event-stream' }).flushHeaders();
      for (let read; !(read = await reader.read()).done;) response.write(read.value);
      response.end();
    };
  },
};

const server = createServer(await handlers[job.contender]());
server.listen({ port: 0, host: '127.0.0.1', backlog: 8192 }, () => process.send(server.address().port));
process.on('message', () => process.send(cpuMilliseconds()));
