import { resolve } from 'node:path';
import { afterwards, connect } from '../../support/fixtures.js';
import { startScript } from '../../support/processes.js';
import { GAP } from '../suite/readers.js';

/** An app that either release can run. `POST /<object>/<method>` calls that method with the body's values. */
const appOf = (port, driverName) => `
  import { once } from 'node:events';
  import { createServer } from 'node:http';
  import { json } from 'node:stream/consumers';
  import { PostgresStore } from 'headwater-sse/postgres';
  import { createEventStream, Hub, ResumableStreams } from 'headwater-sse/server';
  import { drivers } from ${JSON.stringify(resolve('spec-tests/stores/postgres/drivers.js'))};

  const pool = drivers.find(({ name }) => name === '${driverName}').connect({ port: ${port} });
  const failures = [];
  const method = pool.unsafe ? 'unsafe' : 'query';
  const send = pool[method].bind(pool);
  pool[method] = (...parts) => {
    const query = send(...parts);
    query.catch(({ message }) => failures.push(message));
    return query;
  };

  const store = new PostgresStore(pool, { pollInterval: 10 });
  const [hub, answers] = [new Hub({ store, history: 1e6 }), new ResumableStreams({ store })];
  const hand = new EventTarget();
  async function* produce() {
    yield { data: 'first' };
    yield { data: (await once(hand, 'last'))[0].data };
  }
  const app = {
    failures: () => failures,
    finishAnswer: (data) => hand.dispatchEvent(new MessageEvent('last', { data })),
  };

  const server = createServer(async (request, response) => {
    const [, name, key] = request.url.split('/');
    if (request.method === 'POST') {
      const values = await json(request);
      const call = async () => ({ value: await { app, store, hub, answers }[name][key](...values) });
      response.end(JSON.stringify(await call().catch(({ message }) => ({ message }))));
    } else if (name === 'hub') await hub.subscribe(createEventStream(request, response), [key]);
    else await answers.serve(request, response, key, produce);
  }).listen(0, '127.0.0.1', () => console.log('port', server.address().port));`;

/**
 * Starts a process for the current test, on the release that is built in `cwd`. In release 0.3.0, `failures()`
 * gives the message of each query that has failed, even if the store has tried it again.
 */
export async function startApp(cwd, { port }, driver) {
  const script = startScript(appOf(port, driver.name), [], { cwd });
  afterwards(script.stop);
  const url = `http://127.0.0.1:${(await script.printed(/port (\d+)\n/))[1]}`;

  async function call(path, ...values) {
    const response = await fetch(`${url}/${path}`, { method: 'POST', body: JSON.stringify(values) });
    const { value, message } = await response.json();
    if (message) throw new Error(message);
    return value;
  }
  const open = (path, lastEventId) => connect(`${url}/${path}`, { lastEventId, reconnect: false }, GAP);
  return {
    call,
    stop: script.stop,
    failures: () => call('app/failures'),
    publish: (name, data) => call('hub/publish', name, { data }),
    position: (name) => call('hub/position', [name]),
    follow: (name, lastEventId) => open(`hub/${name}`, lastEventId),
    ask: (key, lastEventId) => open(`answers/${key}`, lastEventId),
  };
}
