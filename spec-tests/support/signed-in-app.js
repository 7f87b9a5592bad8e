// Runs the samples of docs/deployment.md and docs/navigation.md as real processes on one store.
import { json } from 'node:stream/consumers';
import { afterwards, serve } from './fixtures.js';
import { freePort } from './listen.js';
import { startProcess, untilListening } from './processes.js';
import { startRedis } from './redis.js';
import { sampleFiles, writeProject } from './sample-files.js';

export const appFiles = sampleFiles('docs/deployment.md', 'docs/navigation.md');

/** What the samples leave to the reader. Each query is answered by the test's process, so a test can delay it. */
const QUERIES = `
  const query = (name) => async (...values) => {
    const body = JSON.stringify(values);
    const response = await fetch(process.env.DATABASE_URL + '/' + name, { method: 'POST', body });
    if (!response.ok) throw new Error('The database failed.');
    return (await response.json()).result;
  };
  export const findSession = (request) => query('findSession')(request.get('Authorization') ?? request.get('Cookie'));
  ${['revokeSession', 'roomsOf', 'addMember', 'removeMember', 'mayRead', 'addReader', 'itemsOf', 'saveItem']
    .map((name) => `export const ${name} = query('${name}');`)
    .join('\n')}`;

/** The samples' server, and a route that calls one of their functions. */
const ENTRY = `
  import { json } from 'node:stream/consumers';
  import { hub } from './hub.js';
  import { app } from './main.js';
  import * as lists from './lists.js';
  import * as rooms from './rooms.js';
  import { logOut } from './log-out.js';
  import { shareList } from './share.js';
  import './list-route.js';

  const functions = { ...lists, ...rooms, logOut, shareList, hub: (method, ...values) => hub[method](...values) };
  // The process dies at its first chance once the function has changed the database.
  functions.dieIn = async (name, ...values) => {
    hub.disconnect = () => process.kill(process.pid, 'SIGKILL');
    await functions[name](...values);
    hub.disconnect();
  };
  app.get('/blank', (_, response) => response.send('<!doctype html>'));
  app.post('/call/:name', async (request, response) => {
    const result = await functions[request.params.name](...(await json(request)));
    response.set('Connection', 'close').json({ result });
  });`;

/** A credential is a word and a session's id, as in `Bearer ann-1` or `session=ann-1`, which is one of Ann's. */
function createDatabase() {
  const [revoked, members, readers, items] = [new Set(), new Map(), new Set(), new Map()];
  return {
    findSession(credential) {
      const [, id, userId] = /[ =]((\w+)-\w+)$/.exec(credential) ?? [];
      if (id && !revoked.has(id)) return { id, userId };
    },
    revokeSession: (id) => void revoked.add(id),
    roomsOf: (user) => [...members.values()].filter(({ userId }) => userId === user),
    addMember: (roomId, userId, joinedAt) => void members.set(roomId + userId, { roomId, userId, joinedAt }),
    removeMember: (roomId, userId) => void members.delete(roomId + userId),
    mayRead: (userId, listId) => listId !== 'secret' || readers.has(userId),
    addReader: (_, userId) => void readers.add(userId),
    itemsOf: (list) => [...items.values()].filter(({ listId }) => listId === list),
    saveItem: (listId, id, text) =>
      items.set(id, { id, listId, text, version: (items.get(id)?.version ?? 0) + 1 }).get(id),
  };
}

/** The edit that gives options to the route of docs/deployment.md. */
export const serveWith = (options) => [' : 401;\n  }', ` : 401;\n  }, ${JSON.stringify(options)}`];

async function startRedisStore() {
  const redisUrl = `redis://127.0.0.1:${(await startRedis()).port}`;
  return { packages: ['node_modules/redis'], env: { REDIS_URL: redisUrl }, redisUrl };
}

/**
 * `edits` has pairs of a text in the samples and its replacement. `startStore` gives the app's `packages` and
 * `env`, and may give `edits` of its own, and `queries` to use in place of those in memory.
 */
export async function createApp(givenEdits = [], startStore = startRedisStore) {
  const store = await startStore();
  const edits = [...(store.edits ?? []), ...givenEdits];
  const files = { ...appFiles, 'accounts.js': QUERIES, 'list-queries.js': QUERIES, 'entry.js': ENTRY };
  for (const [text, replacement] of edits) {
    const names = Object.keys(files).filter((name) => files[name].includes(text));
    if (!names.length) throw new Error(`No sample has the text ${text}`);
    for (const name of names) files[name] = files[name].replace(text, () => replacement);
  }
  const folder = writeProject(files, ['node_modules/express', ...store.packages]);
  const database = { ...createDatabase(), ...store.queries };
  const { url: databaseUrl } = await serve(async (request, response) => {
    try {
      const result = await database[request.url.slice(1)](...(await json(request)));
      response.setHeader('Connection', 'close').end(JSON.stringify({ result }));
    } catch {
      response.writeHead(500).end();
    }
  });

  async function deploy(givenPort) {
    const port = givenPort ?? (await freePort());
    const env = { PORT: port, DATABASE_URL: databaseUrl, ...store.env };
    const running = startProcess(process.execPath, ['entry.js'], { cwd: folder, env });
    afterwards(running.stop);
    await untilListening(port, running);

    const url = `http://127.0.0.1:${port}`;
    async function call(name, ...values) {
      const response = await fetch(`${url}/call/${name}`, { method: 'POST', body: JSON.stringify(values) });
      if (!response.ok) throw new Error(`${name} failed:\n${running.output}`);
      return (await response.json()).result;
    }
    const notify = (channel, data) => call('hub', 'publish', channel, { type: 'notice', data });
    return Object.assign(running, { url, port, call, notify });
  }

  /** Holds back the answer of a query's nth call from now. Resolves, once it has been read, with the function that sends it. */
  function holdAnswer(name, nth) {
    const query = database[name];
    return new Promise((onHeld) => {
      database[name] = async (...values) => {
        if (--nth) return query(...values);
        database[name] = query;
        const result = await query(...values);
        return new Promise((resolve) => onHeld(() => resolve(result)));
      };
    });
  }

  return { folder, database, store, redisUrl: store.redisUrl, deploy, holdAnswer };
}
