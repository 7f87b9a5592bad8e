// Runs the samples of docs/chat.md: two processes behind a balancer, on PostgreSQL, with a mock model.
import { request as forward } from 'node:http';
import { samplesOf } from '../package/samples.js';
import { afterwards, serve } from '../support/fixtures.js';
import { freePort } from '../support/listen.js';
import { startProcess, untilListening } from '../support/processes.js';
import { sampleFiles, writeProject } from '../support/sample-files.js';
import { bundleComponents } from './components.js';
import { startModel } from './mock-models.js';

const PAGE = 'docs/chat.md';

export const chatFiles = {
  ...sampleFiles(PAGE),
  'sign-in.ts': `
    import type { RequestHandler } from 'express';
    export const signIn: RequestHandler = (request, response, next) => {
      response.locals.userId = request.get('X-User') ?? 'ann';
      next();
    };`,
};

export const PACKAGES = [
  ...['express', 'redis', '@types/express', '@types/react'].map((name) => `node_modules/${name}`),
  ...['pg', '@types/pg', 'react', 'vue', 'vitest', 'happy-dom', '@testing-library/react'].map(
    (name) => `spec-tests/consumers/node_modules/${name}`,
  ),
];

/** The page's table, and a record of each time that a row is written. */
const SCHEMA = `
  drop schema if exists public, headwater cascade;
  create schema public;
  ${samplesOf(PAGE, 'sql')[0]}
  create table writes (like answers);
  create function note_write() returns trigger language plpgsql
    as 'begin insert into writes select new.*; return null; end';
  create trigger note_write after update on answers for each row execute function note_write();`;

const ROOTS = {
  React: `
    import { StrictMode } from 'react';
    import { createRoot } from 'react-dom/client';
    import { Answer } from './Answer.tsx';
    createRoot(document.querySelector('main')).render(<StrictMode><Answer id="1" prompt="Hi" /></StrictMode>);`,
  Vue: `
    import { createApp } from 'vue';
    import Answer from './Answer.vue';
    createApp(Answer, { id: '1', prompt: 'Hi' }).mount('main');`,
};

function edited(files, edits) {
  const result = { ...files };
  for (const [name, from, to] of edits) {
    if (!result[name].includes(from)) throw new Error(`${name} no longer has ${from}`);
    result[name] = result[name].replace(from, to);
  }
  return result;
}

/** Gives a POST to the first process that takes it, and a DELETE to the last. */
async function startBalancer(ports, script) {
  const streams = new Set();
  const page = `<!doctype html><link rel="icon" href="data:,"><main></main><script>${script}</script>`;
  const { url } = await serve(async (request, response) => {
    const { url: path, method, headers } = request;
    if (path === '/')
      return response.writeHead(200, { 'Content-Type': 'text/html; charset=utf-8' }).end(page);
    const body = Buffer.concat(await request.toArray());
    for (const port of method === 'DELETE' ? [...ports].reverse() : ports) {
      const upstream = forward({ host: '127.0.0.1', port, path, method, headers, agent: false });
      const answer = await new Promise((resolve) =>
        upstream
          .on('error', () => resolve())
          .on('response', resolve)
          .end(body),
      );
      if (!answer) continue;
      const stream = { answer, response };
      streams.add(stream);
      response.on('close', () => (streams.delete(stream), upstream.destroy()));
      return answer
        .on('error', () => response.destroy())
        .pipe(response.writeHead(answer.statusCode, answer.headers));
    }
    response.writeHead(502).end();
  });
  return {
    url,
    cut: () => streams.forEach(({ response }) => response.destroy()),
    silence: () => streams.forEach(({ answer }) => answer.unpipe()),
  };
}

/** `edits` are `[file, from, to]`. */
export async function startChat(postgres, { framework = 'React', api = 'openai', edits = [] } = {}) {
  const [model] = await Promise.all([startModel(api), postgres.psql('-c', SCHEMA)]);
  const files = edited(chatFiles, [
    [`${api}.ts`, `https://api.${api}.com`, model.url],
    ['routes.ts', './openai.js', `./${api}.js`],
    ...edits,
  ]);
  const folder = writeProject(files, PACKAGES);
  const DATABASE_URL = `postgres://postgres@127.0.0.1:${postgres.port}/postgres`;

  async function start() {
    const port = await freePort();
    const env = { PORT: port, DATABASE_URL, API_KEY: 'secret', MODEL: 'mock' };
    const running = startProcess(process.execPath, ['main.js'], { cwd: folder, env });
    afterwards(running.stop);
    await untilListening(port, running);
    return Object.assign(running, { port });
  }
  const [script, ...processes] = await Promise.all([
    bundleComponents(ROOTS[framework], folder),
    start(),
    start(),
  ]);
  const balancer = await startBalancer(
    processes.map(({ port }) => port),
    script,
  );

  const writes = async () => {
    const rows = await postgres.psql(
      '-c',
      `select json_build_object('state', state, 'content', content) from writes`,
    );
    return rows ? rows.split('\n').map((row) => JSON.parse(row)) : [];
  };
  return { ...balancer, model, processes, writes };
}
