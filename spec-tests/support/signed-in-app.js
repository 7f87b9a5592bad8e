// Runs the samples of docs/deployment.md and docs/navigation.md as real processes on one Redis.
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
  ${['revokeSession', 'roomsOf', 'addMember', 'removeMember', 'mayRead', 'itemsOf', 'saveItem']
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
  import './app-route.js';
  import './page-route.js';

  const functions = { ...lists, ...rooms, logOut, hub: (method, ...values) => hub[method](...values) };
  app.post('/call/:name', async (request, response) => {
    const result = await functions[request.params.name](...(await json(request)));
    response.set('Connection', 'close').json({ result });
  });`;

/** A credential is a word and a session's id, as in `Bearer ann-1` or `session=ann-1`, which is one of Ann's. */
function createDatabase() {
  const [revoked, members, items] = [new Set(), new Map(), new Map()];
  return {
    findSession(credential) {
      const [, id, userId] = /[ =]((\w+)-\w+)$/.exec(credential) ?? [];
      if (id && !revoked.has(id)) return { id, userId, expiresAt: Date.now() + 3_600_000 };
    },
    revokeSession: (id) => void revoked.add(id),
    roomsOf: (user) => [...members.values()].filter(({ userId }) => userId === user),
    addMember: (roomId, userId, joinedAt) => void members.set(roomId + userId, { roomId, userId, joinedAt }),
    removeMember: (roomId, userId) => void members.delete(roomId + userId),
    mayRead: (_, listId) => listId !== 'secret',
    itemsOf: (list) => [...items.values()].filter(({ listId }) => listId === list),
    saveItem: (listId, id, text) =>
      items.set(id, { id, listId, text, version: (items.get(id)?.version ?? 0) + 1 }).get(id),
  };
}

/** `edits` has pairs of a text in the samples and its replacement. */
export async function createApp(edits = []) {
  const files = { ...appFiles, 'accounts.js': QUERIES, 'list-queries.js': QUERIES, 'entry.js': ENTRY };
  for (const [text, replacement] of edits) {
    const names = Object.keys(files).filter((name) => files[name].includes(text));
    if (!names.length) throw new Error(`No sample has the text ${text}`);
    for (const name of names) files[name] = files[name].replace(text, replacement);
  }
  const folder = writeProject(files, ['node_modules/express', 'node_modules/redis']);
  const database = createDatabase();
  const redis = await startRedis();
  const { url: databaseUrl } = await serve(async (request, response) => {
    try {
      const result = await database[request.url.slice(1)](...(await json(request)));
      response.setHeader('Connection', 'close').end(JSON.stringify({ result }));
    } catch {
      response.writeHead(500).end();
    }
  });
  const redisUrl = `redis://127.0.0.1:${redis.port}`;

  async function deploy(givenPort) {
    const port = givenPort ?? (await freePort());
    const env = { PORT: port, REDIS_URL: redisUrl, DATABASE_URL: databaseUrl };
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

  /** Holds back the answer of a query's next call. Resolves, once it has been read, with the function that sends it. */
  function holdNext(name) {
    const query = database[name];
    return new Promise((onHeld) => {
      database[name] = (...values) => {
        database[name] = query;
        const result = query(...values);
        return new Promise((resolve) => onHeld(() => resolve(result)));
      };
    });
  }

  return { folder, database, redisUrl, deploy, holdNext };
}
