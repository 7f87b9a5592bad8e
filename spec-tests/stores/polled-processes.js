// Polling through a proxy that buffers, and that sends each request to the other of two processes on one store.
import { text } from 'node:stream/consumers';
import { createLog } from '../suite/context.js';
import { startBufferingProxy } from '../support/buffering-proxy.js';
import { afterwards, connect, openStream, range, serve } from '../support/fixtures.js';
import { startScript } from '../support/processes.js';

/** The app asks the server at `backend` for its sessions and its model's answers. */
const appOn = (backend) => `
  import { createServer } from 'node:http';
  import { streamEvents } from 'headwater-sse';
  import express from 'express';
  const hub = new Hub({ store });
  const answers = new ResumableStreams({ store });
  async function authorize({ headers }) {
    const { ok } = await fetch('${backend}/sessions/' + headers.authorization);
    return ok ? ['session:' + headers.authorization, 'news'] : 401;
  }
  const app = express()
    .get('/events', (request, response) => hub.serve(request, response, authorize, { retry: 10 }))
    .post('/publish/:data', async ({ params }, response) => response.send(await hub.publish('news', params)))
    .post('/disconnect/:id', async ({ params }, response) => response.send(await hub.disconnect('session:' + params.id)))
    .post('/answer', express.text(), (request, response) =>
      answers.serve(request, response, 'key', (signal) =>
        streamEvents('${backend}/model', { method: 'POST', body: request.body, signal, endMarker: '[DONE]' })));
  const server = createServer(app).listen(0, '127.0.0.1', () => console.log('port', server.address().port));`;

/** `scriptWith(body)` gives the source of a process in which `body` has a `store`, `Hub` and `ResumableStreams`. */
export function testPolledProcesses(scriptWith) {
  async function start(holds) {
    const sessions = new Set(['ann', 'bob']);
    const modelCalls = createLog();
    const backend = await serve(async (request, response) => {
      if (request.url === '/model')
        return modelCalls.add({ prompt: await text(request), response: openStream(response) });
      const status = sessions.has(request.url.split('/')[2]) ? 204 : 404;
      response.writeHead(status, { Connection: 'close' }).end();
    });
    const script = scriptWith(appOn(backend.url));
    async function startApp() {
      const app = startScript(script);
      afterwards(app.stop);
      return `http://127.0.0.1:${(await app.printed(/port (\d+)\n/))[1]}`;
    }
    const apps = await Promise.all([startApp(), startApp()]);

    // Each user's requests are counted apart, so that no two in a row meet the same process.
    const counts = new Map();
    function nextApp({ headers: { authorization } }) {
      counts.set(authorization, (counts.get(authorization) ?? 0) + 1);
      return apps[counts.get(authorization) % 2];
    }
    const proxy = await startBufferingProxy(nextApp, { holds });
    afterwards(proxy.close);

    async function post(index, path) {
      const response = await fetch(apps[index % 2] + path, { method: 'POST' });
      expect(response.status).toBe(200);
    }
    /** `beforeRequest` may keep a request back. */
    async function signIn(name, polling, beforeRequest) {
      const headers = async () => (await beforeRequest?.(), { Authorization: name });
      const options = { polling, connectTimeout: 100, headers };
      const client = connect(`${proxy.url}/events`, options, 'channel.gap');
      await client.until('open');
      return client;
    }
    return { url: proxy.url, sessions, modelCalls, counts, post, signIn };
  }

  test('every event that either process publishes arrives once and in order', async () => {
    const { counts, post, signIn } = await start('response');
    const clients = await Promise.all([signIn('ann', true), signIn('bob', 'auto')]);
    // Publishing never rests, so events fall in polls, between them, and at their ends.
    let published = 0;
    while (Math.min(...counts.values()) < 8) await post(published, `/publish/${published++}`);
    await Promise.all(clients.map(({ untilData }) => untilData(String(published - 1))));
    const whole = ['open', ...range(published).map((number) => `message:${number}`)];
    for (const { lines } of clients) expect(lines).toEqual(whole);
  });

  test('a log-out between two polls holds', async () => {
    const { sessions, post, signIn } = await start('response');
    const held = createLog();
    let isHolding = false;
    const ann = await signIn('ann', true, () => isHolding && new Promise(held.add));
    ann.source.onmessage = () => (isHolding = true);
    const bob = await signIn('bob', true);
    await post(0, '/publish/before');
    const sendPoll = await held.nth(1);

    sessions.delete('ann');
    await post(1, '/disconnect/ann');
    await post(0, '/publish/secret');
    await bob.untilData('secret');
    sendPoll();
    expect((await ann.until('error')).status).toBe(401);
    expect(ann.lines).toEqual(['open', 'message:before', 'error:CLOSED']);
    expect(bob.lines).toEqual(['open', 'message:before', 'message:secret']);
  });

  test.each([
    ['body', true],
    ['response', 'auto'],
  ])(
    "a model's answer to a POST arrives while it is made, and is made once, where the %s is held, with polling: %p",
    async (holds, polling) => {
      const { url, modelCalls } = await start(holds);
      // With 'auto' the whole wait passes, so the request that is given up has started the model.
      const options = { method: 'POST', body: 'A prompt', endMarker: '[DONE]', reconnect: true, polling };
      let client;
      const ended = new Promise((onEnd) => (client = connect(`${url}/answer`, { ...options, onEnd })));
      const { response } = await modelCalls.nth(1);
      for (const token of 'abcd') {
        response.write(`data: ${token}\n\n`);
        await client.untilData(token);
      }
      response.end('data: [DONE]\n\n');
      await ended;
      expect(client.lines).toEqual(['open', 'message:a', 'message:b', 'message:c', 'message:d']);
      expect(modelCalls.entries.map(({ prompt }) => prompt)).toEqual(['A prompt']);
    },
  );
}
