import { readFileSync } from 'node:fs';
import { json } from 'node:stream/consumers';
import express from 'express';
import { createLog } from '../suite/context.js';
import { listen } from './listen.js';

/**
 * A page in any browser, for the enclosing `describe`, with no driver between it and the network. It has
 * the global `Headwater`. `run(fn, ...args)` calls a function there, and `app` serves its origin.
 */
export function useRemotePage(open) {
  const [calls, results] = [createLog(), createLog()];
  const app = express();
  let server, browser;

  app.get('/headwater.js', (_, response) =>
    response.type('js').send(readFileSync('dist-umd/headwater.min.js')),
  );
  app.get('/call/:count', async (request, response) => response.json(await calls.nth(request.params.count)));
  app.post('/result', async (request, response) => response.end(results.add(await json(request))));
  app.get('/', (_, response) =>
    response.send(`<!doctype html><script src="/headwater.js"></script><script type="module">
      for (let count = 1; ; count++) {
        const call = await (await fetch('/call/' + count)).json();
        const result = await Promise.resolve(call).then(eval).then(
          (value) => ({ value }),
          (error) => ({ error: String(error) }),
        );
        await fetch('/result', { method: 'POST', body: JSON.stringify(result) });
      }
    </script>`),
  );

  beforeAll(async () => {
    server = await listen(app);
    browser = open(server.url);
  });
  afterAll(() => Promise.all([browser.stop(), server.close()]));

  async function run(fn, ...args) {
    calls.add(`(${fn})(...${JSON.stringify(args)})`);
    const { value, error } = await results.nth(calls.entries.length);
    if (error) throw new Error(error);
    return value;
  }
  return { app, run };
}
