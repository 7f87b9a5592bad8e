import { streamEvents } from 'headwater-sse';
import { samplesOf } from '../package/samples.js';
import { drain } from '../suite/assert.js';
import { openRaw } from '../support/streams.js';
import { useProject } from './project.js';

describe.each([
  ['Express 4', 'express4'],
  ['Express 5', 'express'],
])('%s', (_, express) => {
  const project = useProject(express);

  describe('the first sample of docs/server.md', () => {
    const start = (body) =>
      project.start(`${samplesOf('docs/server.md', 'ts')[0]}
        import { once } from 'node:events';
        async function* generate(signal) { ${body} }
        app.listen(3000, '127.0.0.1');`);

    test('outlives a client that leaves', async () => {
      const app = await start(
        `yield 'a'; await once(signal, 'abort'); console.log('left'); throw signal.reason;`,
      );
      const first = await openRaw(`${app.url}/tokens`, { method: 'POST' });
      await first.until(/token/);
      first.request.destroy();
      await app.printed(/left/);
      expect(await (await openRaw(`${app.url}/tokens`, { method: 'POST' })).until(/token/)).toContain('"a"');
    });

    test('sends what came before an exception, and then fails', async () => {
      const app = await start(`for (let n = 0; n < 300; n++) yield n; throw new Error('No credit.');`);
      const { data, error } = await drain(streamEvents(`${app.url}/tokens`, { method: 'POST' }));
      expect([data.length, error.kind]).toEqual([300, 'network']);
      await app.printed(/No credit/);
    });
  });

  describe('the listener router', () => {
    const start = () =>
      project.start(`import express from 'express';
        import { createListenerRouter } from 'headwater-sse/express';
        import { ListenerRegistry } from 'headwater-sse/server';
        const registry = new ListenerRegistry();
        const authorize = async ({ query }) => ('throw' in query ? Promise.reject() : !('refuse' in query));
        express()
          .use(createListenerRouter(registry, { authorize, cors: 'https://app.example' }))
          .put('/sse/submit-task/:id/:taskId', ({ params }, response) => {
            response.sendStatus(202);
            registry.notifyCompletion(params.id, params.taskId, 'result');
          })
          .listen(3000, '127.0.0.1');`);

    test('delivers a completion', async () => {
      const { url } = await start();
      const id = encodeURIComponent(await (await fetch(`${url}/sse/make-id/a%2F%C3%A9`)).text());
      const { until } = await openRaw(`${url}/sse/register-listener/${id}`);
      expect((await fetch(`${url}/sse/submit-task/${id}/7`, { method: 'PUT' })).status).toBe(202);
      expect(await until(/result/)).toContain('{"taskId":"7","result":"result"}');
    });

    test('answers refusals, failures and preflights', async () => {
      const { url } = await start();
      const statusOf = async (path, method) => (await fetch(`${url}/sse/${path}`, { method })).status;
      expect([
        await statusOf('make-id/a?refuse'),
        await statusOf('make-id/a?throw'),
        await statusOf('register-listener/unknown'),
        await statusOf('submit-task/unknown/1', 'PUT'),
        await statusOf('make-id/a', 'HEAD'),
        await statusOf('register-listener/a?refuse', 'OPTIONS'),
      ]).toEqual([403, 500, 404, 404, 204, 204]);
      expect(await (await fetch(`${url}/sse/make-id/%E0`)).text()).toBe('The path has a bad % escape.');
    });
  });
});
