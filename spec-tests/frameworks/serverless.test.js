// These adapters give Express a stand-in for the socket, and return the response once it has ended.
import { connect } from '../support/fixtures.js';
import { useProject } from './project.js';

const project = useProject();

describe.each([
  ['serverless-http', 'adapt(app)'],
  ['@codegenie/serverless-express', 'adapt({ app })'],
])('Express under %s', (adapter, handler) => {
  /** Returns what the function answers to a GET through API Gateway. */
  async function invoke(route) {
    const { url } = await project.start(`import { createServer } from 'node:http';
      import adapt from '${adapter}';
      import express from 'express';
      import { Channel, createEventStream } from 'headwater-sse/server';
      const app = express().get('/', async (request, response) => { ${route} });
      const requestContext = { http: { method: 'GET', path: '/', sourceIp: '127.0.0.1' } };
      const event = { version: '2.0', rawPath: '/', rawQueryString: '', headers: {}, requestContext };
      createServer(async (_, response) => response.end(JSON.stringify(await ${handler}(event, {}))))
        .listen(3000, '127.0.0.1');`);
    return (await fetch(url)).json();
  }

  test('answers 200 with the events of a stream that closes', async () => {
    const answer = await invoke(`const stream = createEventStream(request, response);
      stream.send({ data: 'one' });
      await stream.ready;
      stream.send({ data: 'x'.repeat(200000) });
      stream.close();`);
    expect(answer).toMatchObject({
      statusCode: 200,
      headers: { 'content-type': 'text/event-stream' },
      body: `:\n\ndata: one\n\ndata: ${'x'.repeat(200_000)}\n\n`,
    });
  });

  test("answers with a channel's replay", async () => {
    const { body } = await invoke(`const channel = new Channel();
      for (const data of ['a', 'b']) await channel.publish({ data });
      const stream = createEventStream(request, response);
      await channel.subscribe(stream, { after: 'start' });
      stream.close();`);
    expect(body.match(/data: .*/g)).toEqual(['data: a', 'data: b']);
  });

  test('polling clients get every event, from a gateway that passes on no header', async () => {
    const { url } = await project.start(`import { createServer } from 'node:http';
      import adapt from '${adapter}';
      import express from 'express';
      import { Hub } from 'headwater-sse/server';
      const hub = new Hub();
      const app = express()
        .get('/', (request, response) => hub.serve(request, response, () => ['news']))
        .post('/:data', async ({ params }, response) => response.send(await hub.publish('news', params)));
      const handler = ${handler};
      createServer(async ({ method, url }, response) => {
        const [rawPath, rawQueryString = ''] = url.split('?');
        const requestContext = { http: { method, path: rawPath, sourceIp: '127.0.0.1' } };
        const event = { version: '2.0', rawPath, rawQueryString, headers: {}, requestContext };
        const { statusCode, headers, body } = await handler(event, {});
        response.writeHead(statusCode, headers).end(body);
      }).listen(3000, '127.0.0.1');`);
    const clients = [true, 'auto'].map((polling) => connect(url, { polling, connectTimeout: 100 }));
    await Promise.all(clients.map(({ until }) => until('open')));
    for (const pair of ['ab', 'cd', 'ef']) {
      for (const data of pair) await fetch(`${url}/${data}`, { method: 'POST' });
      await Promise.all(clients.map(({ untilData }) => untilData(pair[1])));
    }
    const whole = ['open', ...[...'abcdef'].map((data) => `message:${data}`)];
    expect(clients.map(({ lines }) => lines)).toEqual([whole, whole]);
  });
});
