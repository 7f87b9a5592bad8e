import { Agent } from 'node:http';
import { resolve } from 'node:path';
import { streamEvents } from 'headwater-sse';
import typescript from 'typescript';
import { run } from '../package/consumer.js';
import { samplesOf } from '../package/samples.js';
import { drain } from '../suite/assert.js';
import { afterwards, connect } from '../support/fixtures.js';
import { openRaw } from '../support/streams.js';
import { sampleUnder, useProject } from './project.js';

const PAGE = 'docs/frameworks.md';
const compilerOptions = { target: 'es2022', module: 'es2022', experimentalDecorators: true };

/** Added to a recipe, so that clients see how many subscribers there are. */
const REPORT_SIZE = `setInterval(() => news.publish({ data: news.size }).catch(() => {}), 10).unref();`;
const SAY_GOODBYE = `process.prependOnceListener('SIGTERM', () => news.publish({ data: 'goodbye' }));`;
const FLOOD = `const subscribe = news.subscribe.bind(news);
news.subscribe = (stream) => subscribe(stream).then(() => {
  stream.send({ data: 'x'.repeat(3e7) });
  console.log('flooded');
});`;
const FAIL_AFTER_300 = `news.subscribe = async (stream) => {
  for (let data = 0; data < 300; data++) stream.send({ data: 'x'.repeat(1000) });
  stream.fail();
};`;
const BREAK_STORE = `news.subscribe = async (stream) => {
  stream.close();
  throw new Error('The store is away.');
};`;

const recipes = [
  ['Express 4', 'Express', 'express4'],
  ['Express 5', 'Express'],
  ['Fastify', 'Fastify'],
  ['Koa', 'Koa'],
  ['Nest', 'Nest'],
  ['hono', 'hono'],
].map(([name, heading, express]) => ({ name, code: sampleUnder(PAGE, heading), express }));

describe('the page', () => {
  const project = useProject();

  test('has no recipe that is left out here', () => {
    expect([...new Set(recipes.map(({ code }) => code))]).toEqual(samplesOf(PAGE, 'js|ts'));
  });

  test('type-checks', async () => {
    samplesOf(PAGE, 'ts').forEach((code, index) => project.write(`recipe-${index + 1}.mts`, code));
    const checks = { module: 'nodenext', strict: true, noEmit: true, skipLibCheck: true, types: ['node'] };
    project.write('tsconfig.json', JSON.stringify({ compilerOptions: { ...compilerOptions, ...checks } }));
    expect(await run(process.execPath, [resolve('node_modules/typescript/bin/tsc')], project.path())).toBe(
      '',
    );
  }, 120_000);
});

describe.each(recipes)('$name', ({ code, express }) => {
  const project = useProject(express);

  async function start(addition) {
    const app = await project.start(typescript.transpile(code + addition, compilerOptions));
    return Object.assign(app, { events: `${app.url}/events` });
  }

  async function expectCleanExit({ child, exited }) {
    child.kill('SIGTERM');
    // Nest ends by raising the signal again.
    expect((await exited) ?? child.signalCode).toBe(code.includes('NestFactory') ? 'SIGTERM' : 0);
  }

  test("the middleware's CORS headers and cookies arrive, and HEAD is answered", async () => {
    const { events } = await start('');
    for (const method of ['HEAD', 'GET']) {
      const { response } = await openRaw(events, { method, headers: { Origin: 'https://app.example' } });
      expect([response.statusCode, response.headers]).toMatchObject([
        200,
        {
          'content-type': 'text/event-stream',
          'access-control-allow-origin': 'https://app.example',
          'access-control-allow-credentials': 'true',
          'set-cookie': expect.arrayContaining([expect.stringMatching(/^(seen|session)=/)]),
        },
      ]);
    }
  });

  test('a client that leaves is noticed, and resumes by its id', async () => {
    const { events } = await start(REPORT_SIZE);
    const watcher = await openRaw(events);
    const visitor = connect(events);
    const { lastEventId } = await visitor.untilData('2');
    visitor.source.close();
    await watcher.until(/data: 2\n[^]*data: 1\n/);
    await connect(events, { lastEventId }).untilData('1');
  });

  test('it exits on SIGTERM with streams open, and ends them whole', async () => {
    const app = await start(REPORT_SIZE + SAY_GOODBYE);
    // As a browser does, these keep their connections, and one of them reconnects.
    const agent = new Agent({ keepAlive: true });
    afterwards(() => agent.destroy());
    const { toEnd } = await openRaw(app.events, { agent });
    await connect(app.events, { retry: 50 }).untilData('2');
    const [text] = await Promise.all([toEnd(), expectCleanExit(app)]);
    expect(text).toMatch(/\n\n$/);
  });

  test('it exits on SIGTERM although a client has stopped reading', async () => {
    const app = await start(FLOOD);
    await openRaw(app.events);
    await app.printed(/flooded/);
    await expectCleanExit(app);
  });

  test('fail() delivers every event, and then a failure', async () => {
    const { events } = await start(FAIL_AFTER_300);
    for (const options of [{}, { fetch }]) {
      const { data, error } = await drain(streamEvents(events, options));
      expect([data.length, error?.kind]).toEqual([300, 'network']);
    }
  });

  test('the process outlives a subscribe that rejects', async () => {
    const { events } = await start(BREAK_STORE);
    await drain(streamEvents(events));
    expect((await openRaw(events)).response.statusCode).toBe(200);
  });
});
