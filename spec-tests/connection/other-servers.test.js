import { getRequestListener } from '@hono/node-server';
import { McpServer } from '@modelcontextprotocol/sdk/server/mcp.js';
import { StreamableHTTPServerTransport } from '@modelcontextprotocol/sdk/server/streamableHttp.js';
import { buildSchema } from 'graphql';
import { createHandler } from 'graphql-sse/lib/use/http';
import * as library from 'headwater-sse';
import { Hono } from 'hono';
import { streamSSE } from 'hono/streaming';
import { chromiumPath } from '../support/chromium.js';
import { serve } from '../support/fixtures.js';
import { useChromium, withLibraryPage } from '../support/pages.js';
import { describeWith } from '../support/requirements.js';

/** Runs in the client, be that Node or a page. */
async function post([url, body, options], { streamEvents } = globalThis.Headwater) {
  const headers = { 'Content-Type': 'application/json', Accept: 'application/json, text/event-stream' };
  const endMarker = options.endType && ((event) => event.type === options.endType);
  const request = { method: 'POST', headers, body: JSON.stringify(body), endMarker, ...options };
  const events = [];
  try {
    for await (const { type, data, lastEventId } of streamEvents(url, request))
      events.push([type, data, lastEventId]);
  } catch ({ status, body }) {
    return { status, body };
  }
  return events;
}

async function mcp(request, response) {
  const server = new McpServer({ name: 'test', version: '1' });
  server.registerTool('count', {}, async ({ sendNotification }) => {
    await sendNotification({ method: 'notifications/progress', params: { progressToken: 1, progress: 50 } });
    return { content: [{ type: 'text', text: 'done' }] };
  });
  const transport = new StreamableHTTPServerTransport({ sessionIdGenerator: undefined });
  await server.connect(transport);
  await transport.handleRequest(request, response);
}

function graphql() {
  const schema = buildSchema('type Query { unused: Int } type Subscription { count: Int }');
  schema.getSubscriptionType().getFields().count.subscribe = async function* () {
    yield* [{ count: 1 }, { count: 2 }];
  };
  return createHandler({ schema });
}

const hono = new Hono().post('*', (context) =>
  streamSSE(context, async (stream) => {
    await stream.writeSSE({ event: 'echo', id: '1', data: await context.req.json() });
  }),
);

function testServers(ask) {
  const askServer = async (handler, body, options) =>
    ask((await serve(withLibraryPage(handler))).url, body, options);

  test("the MCP SDK's streamable HTTP server", async () => {
    const call = { jsonrpc: '2.0', id: 7, method: 'tools/call', params: { name: 'count' } };
    expect((await askServer(mcp, call, { format: 'json' })).map(([, data]) => data)).toMatchObject([
      { method: 'notifications/progress', params: { progress: 50 } },
      { id: 7, result: { content: [{ text: 'done' }] } },
    ]);
    expect(await askServer(mcp, call, { headers: {} })).toEqual({
      status: 406,
      body: expect.stringMatching(/must accept/),
    });
  });

  test('graphql-sse', async () => {
    const options = { format: 'json', endType: 'complete', headers: { 'Content-Type': 'application/json' } };
    expect(await askServer(graphql(), { query: 'subscription { count }' }, options)).toEqual([
      ['next', { data: { count: 1 } }, ''],
      ['next', { data: { count: 2 } }, ''],
    ]);
  });

  test('hono', async () => {
    const handler = getRequestListener(hono.fetch, { overrideGlobalObjects: false });
    expect(await askServer(handler, 'é\n😀', {})).toEqual([['echo', 'é\n😀', '1']]);
  });
}

describe('Node reads', () => testServers((origin, ...rest) => post([`${origin}/stream`, ...rest], library)));

describeWith({ Chromium: chromiumPath }, 'Chromium reads', () => {
  const newProfile = useChromium();
  testServers(async (origin, ...rest) => {
    const page = await (await newProfile()).newPage();
    await page.goto(origin);
    return page.evaluate(post, ['/stream', ...rest]);
  });
});
