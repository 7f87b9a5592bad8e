import { register } from 'node:module';
import { Client } from '@modelcontextprotocol/sdk/client/index.js';
import { McpServer } from '@modelcontextprotocol/sdk/server/mcp.js';
import { SSEServerTransport } from '@modelcontextprotocol/sdk/server/sse.js';
import express from 'express';
import { listen } from '../../support/listen.js';
import { headwaterUrl } from './library.js';

/** What a bundler's alias does. */
const ALIAS = `export const resolve = (name, context, next) =>
  next(name === 'eventsource' ? ${JSON.stringify(headwaterUrl)} : name, context);`;

export async function main(library) {
  if (library === 'headwater-sse') register(`data:text/javascript,${encodeURIComponent(ALIAS)}`);
  const { SSEClientTransport } = await import('@modelcontextprotocol/sdk/client/sse.js');

  const tools = new McpServer({ name: 'tools', version: '1' });
  tools.registerTool('ping', {}, () => ({ content: [{ type: 'text', text: 'pong' }] }));
  let session;
  const app = express();
  app.use((request, response, next) =>
    request.get('Authorization') === 'Bearer t' ? next() : response.sendStatus(401),
  );
  app.get('/sse', (_, response) => tools.connect((session = new SSEServerTransport('/messages', response))));
  app.post('/messages', (request, response) => session.handlePostMessage(request, response));
  const server = await listen(app);

  async function connect(headers) {
    const client = new Client({ name: 'client', version: '1' });
    await client.connect(new SSEClientTransport(new URL('/sse', server.url), { requestInit: { headers } }));
    return client;
  }
  const client = await connect({ Authorization: 'Bearer t' });
  const { content } = await client.callTool({ name: 'ping' });
  const refusal = await connect({}).catch((error) => error);
  await client.close();

  await server.close();
  const isOurs = refusal.event instanceof (await import(headwaterUrl)).EventSourceErrorEvent;
  console.log(JSON.stringify({ answer: content[0].text, refusal: refusal.code, isOurs }));
}
