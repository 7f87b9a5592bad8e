import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { createLog } from '../suite/context.js';
import { startExampleServer } from '../support/example-server.js';
import { afterwards, connect, openStream, serve } from '../support/fixtures.js';
import { freePort } from '../support/listen.js';
import { startProcess, untilListening } from '../support/processes.js';
import { chromiumPath } from '../support/chromium.js';
import { useChromium } from '../support/pages.js';
import { guardedFeed } from '../support/guarded-feed.js';
import { describeWith } from '../support/requirements.js';
import { useConsumer } from './consumer.js';
import { samplesOf } from './samples.js';

const pages = ['README.md', 'CONTRIBUTING.md', ...readdirSync('docs').map((file) => `docs/${file}`)].filter(
  (file) => file.endsWith('.md'),
);

/** What the samples leave to the reader. */
const PLACEHOLDERS = `
  declare const url: string, token: string, userId: string, signal: AbortSignal;
  declare function show(...values: unknown[]): void;
  declare function loadOrders(): Promise<unknown>;
  declare function verifyToken(header?: string): { userId: string; expiresAt: number } | undefined;
  declare function getToken(): Promise<string>;
  declare function generate(signal: AbortSignal): AsyncIterable<string>;
  declare function runTask(taskId: string): Promise<unknown>;
  declare function isSignedIn(request: unknown): Promise<boolean>;`;

/** The samples of these pages import each other, so spec-tests/consumers/ checks them as projects. */
const PROJECTS = ['docs/deployment.md', 'docs/navigation.md', 'docs/monitoring.md', 'docs/chat.md'];

const consumer = useConsumer();
beforeAll(() =>
  ['@types', 'express', 'hono', 'react', 'redis', 'vue', 'zod'].forEach((name) => consumer.link(name)),
);

const filesOf = (page, languages, extension) =>
  samplesOf(page, languages).map((code, index) => [
    `${page}.${index + 1}.${extension}`,
    `${code}\nexport {};`,
  ]);

test('every code sample type-checks', async () => {
  // spec-tests/frameworks/, hosts/, consumers/ and stores/postgres/ check these pages, since they have the libraries.
  const elsewhere = ['frameworks', 'hosts', 'nextjs', 'ai-sdk', 'postgres'].map((name) => `docs/${name}.md`);
  const files = pages
    .filter((page) => !elsewhere.includes(page) && !PROJECTS.includes(page))
    .flatMap((page) => [...filesOf(page, 'js|ts|diff', 'ts'), ...filesOf(page, 'tsx', 'tsx')]);
  expect(files.length).toBeGreaterThan(20);
  const options = { lib: ['es2022', 'dom'], types: ['node'], jsx: 'react-jsx', skipLibCheck: true };
  const all = { ...Object.fromEntries(files), 'placeholders.d.ts': PLACEHOLDERS };
  expect(await consumer.compile('samples', options, all)).toBe('');
});

test('every link to a file leads to one', () => {
  const links = pages.flatMap((page) =>
    [...readFileSync(page, 'utf8').matchAll(/\]\(([^)#:]+)[)#]/g)].map(([, path]) =>
      join(dirname(page), path),
    ),
  );
  expect([links.length > 10, links.filter((path) => !existsSync(path))]).toEqual([true, []]);
});

test('every link to a section leads to one', () => {
  const sectionsOf = (page) =>
    [...readFileSync(page, 'utf8').matchAll(/^#+ (.*)/gm)].map(
      ([, title]) =>
        `${page}#${title
          .toLowerCase()
          .replace(/[^\w -]/g, '')
          .replaceAll(' ', '-')}`,
    );
  const sections = pages.flatMap(sectionsOf);
  const links = pages.flatMap((page) =>
    [...readFileSync(page, 'utf8').matchAll(/\]\(([^)#:]*)(#[^)]+)\)/g)].map(
      ([, path, hash]) => (path ? join(dirname(page), path) : page) + hash,
    ),
  );
  expect([links.length > 10, links.filter((link) => !sections.includes(link))]).toEqual([true, []]);
});

function start(code) {
  consumer.write({ 'sample.mjs': code });
  const sample = startProcess(process.execPath, ['sample.mjs'], { cwd: consumer.path });
  afterwards(sample.stop);
  return sample;
}

/** Runs the sample of `page` that holds `word`, with `url` for its stream. */
function startSample(page, word, url) {
  const sample = samplesOf(page, 'ts').find((code) => code.includes(word));
  return start(`const url = '${url}', getToken = async () => 'a&b'; ${sample}`);
}

test("the recipe for a ticket keeps the URL's own query", async () => {
  const urls = createLog();
  const { url } = await serve((request) => urls.add(request.url));
  startSample('docs/reconnecting.md', 'ticket', `${url}/e?lastEventId=7`);
  expect(await urls.nth(1)).toBe('/e?lastEventId=7&ticket=a%26b');
});

test('the sample of debug prints the lines that are shown for it', async () => {
  const { url } = await serve((_, response) =>
    openStream(response).end('event: order\ndata: 7\n\nDATA: 8\n\n'),
  );
  const sample = startSample('docs/troubleshooting.md', 'debug', `${url}/events`);
  await sample.printed(/^reconnect.*\n/m);
  const [shown] = samplesOf('docs/troubleshooting.md', 'text');
  expect(sample.output).toBe(shown.replace('https://example.com', url).replace('fetch', 'node'));
});

describe("the README's samples run", () => {
  const [reader, poster, server, ...others] = samplesOf('README.md', 'js');
  const againstExample = async (code) =>
    start(code.replace('http://127.0.0.1:8080', await startExampleServer()));

  test('none is left out here', () => expect(others).toEqual([]));

  test('the EventSource prints the feed', async () => {
    expect((await (await againstExample(reader)).printed(/.*\n/))[0]).toMatch(/"cpu":[\d.]+/);
  });

  test('the EventSource sends its token and id, and outlasts a 502', async () => {
    const { url } = await serve(guardedFeed());
    const sample = start(reader.replace('http://127.0.0.1:8080', url));
    await sample.printed(/after/);
    expect(sample.output).toMatch(/^502 .*\nundefined .*\n42 after 42\n$/);
  });

  test('the loop prints its tokens, and ends', async () => {
    const sample = await againstExample(poster);
    await sample.printed(/time/);
    expect(await sample.exited).toBe(0);
  });

  test('the server replays', async () => {
    const port = await freePort();
    await untilListening(port, start(server.replace('3000', port)));
    const { until } = connect(`http://127.0.0.1:${port}`);
    const [first, second] = await Promise.all([until('message'), until('message', 2)]);
    const returning = connect(`http://127.0.0.1:${port}`, { lastEventId: first.lastEventId });
    expect((await returning.until('message')).data).toBe(second.data);
  });

  describeWith({ Chromium: chromiumPath }, 'in a page', () => {
    const newProfile = useChromium();

    test('the script tag logs the feed', async () => {
      const page = await (await newProfile()).newPage();
      await page.route('**/sample', (route) =>
        route.fulfill({ contentType: 'text/html', body: samplesOf('README.md', 'html')[0] }),
      );
      const logged = page.waitForEvent('console', (message) => message.type() === 'log');
      await page.goto(`${await startExampleServer()}/sample`);
      expect((await logged).text()).toMatch(/"cpu":[\d.]+/);
    });
  });
});
