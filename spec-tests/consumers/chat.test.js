import { resolve } from 'node:path';
import Anthropic from '@anthropic-ai/sdk';
import OpenAI from 'openai';
import { chromiumPath } from '../support/chromium.js';
import { afterwards } from '../support/fixtures.js';
import { useChromium } from '../support/pages.js';
import { launchPostgres, postgres15 } from '../support/postgres-servers.js';
import { startProcess } from '../support/processes.js';
import { eventually, redisServer, startRedis } from '../support/redis.js';
import { describeWith } from '../support/requirements.js';
import { typeErrorsOf, writeProject } from '../support/sample-files.js';
import { chatFiles, PACKAGES, startChat } from './chat-app.js';
import { withVueScripts } from './components.js';
import { FORMATS, startModel } from './mock-models.js';
import { forbidComplaints } from './react.js';

/** Text that JSON, SQL, a page or a stream could take for something else. */
const AWKWARD = `<b>é😀'"\\\n\ndata: [DONE]\n\n\0`;

test('the samples of docs/chat.md type-check', () => {
  const files = Object.fromEntries(withVueScripts(chatFiles));
  expect(typeErrorsOf(writeProject(files, PACKAGES), Object.keys(files))).toBe('');
});

test("the page's test of a component passes in Vitest", async () => {
  const config = { 'tsconfig.json': '{ "compilerOptions": { "jsx": "react-jsx" } }' };
  // Headwater is linked from outside the project, and must get the project's React.
  config['vitest.config.mjs'] = `export default { resolve: { dedupe: ['react'] } }`;
  const vitest = resolve('spec-tests/consumers/node_modules/vitest/vitest.mjs');
  const running = startProcess(process.execPath, [vitest, 'run', '--environment=happy-dom'], {
    cwd: writeProject({ ...chatFiles, ...config }, PACKAGES),
    env: { NO_COLOR: '1' },
  });
  afterwards(running.stop);
  expect([await running.exited, running.output]).toEqual([0, expect.stringMatching(/Tests +1 passed/)]);
});

describe("the vendors' own clients read the mock models", () => {
  const question = { model: 'mock', max_tokens: 1, messages: [{ role: 'user', content: 'Hi' }] };
  const readers = {
    openai: (url) =>
      new OpenAI({ apiKey: 'secret', baseURL: `${url}/v1` }).chat.completions.stream(question).finalContent(),
    anthropic: (baseURL) =>
      new Anthropic({ apiKey: 'secret', baseURL }).messages.stream(question).finalText(),
  };

  test.each(Object.keys(FORMATS))('%s', async (api) => {
    const model = await startModel(api);
    const whole = readers[api](model.url);
    (await model.call(1)).say('Hel', 'lo');
    model.calls[0].finish();
    expect(await whole).toBe('Hello');

    const broken = readers[api](model.url);
    (await model.call(2)).fail();
    await expect(broken).rejects.toThrow('Private words');
  });
});

const needs = { Chromium: chromiumPath, PostgreSQL: postgres15, Redis: redisServer };
describeWith(needs, 'the chat of docs/chat.md', () => {
  const newProfile = useChromium();
  let postgres;
  beforeAll(async () => (postgres = await launchPostgres()));
  afterAll(() => postgres.stop());

  async function open(options) {
    const chat = await startChat(postgres, options);
    const profile = await newProfile();
    const tabs = [];
    async function openTab() {
      const tab = await profile.newPage();
      forbidComplaints(tab);
      await tab.goto(chat.url);
      tabs.push(tab);
      return tab;
    }
    const see = (text) => Promise.all(tabs.map((tab) => tab.waitForSelector(`output:has-text("${text}")`)));

    /** Each tab shows the ending, and the row was written once, with the tabs' text. Gives that text. */
    async function expectEnding(state, reason) {
      await eventually(async () => (await chat.writes()).length);
      const shown = [];
      for (const tab of tabs) {
        await tab.waitForSelector('button', { state: 'detached' });
        shown.push([await tab.textContent('output'), await tab.locator('[role=alert]').allTextContents()]);
      }
      const [[text]] = shown;
      expect(shown).toEqual(tabs.map(() => [text, state === 'done' ? [] : [reason ?? state]]));
      // Once every process has gone, none can write again.
      for (const { child, exited } of chat.processes) if (child.kill('SIGTERM')) expect(await exited).toBe(0);
      expect(await chat.writes()).toEqual([{ state, content: { text, reason } }]);
      return text;
    }
    return { ...chat, openTab, see, expectEnding };
  }

  /** A chat with one tab, which shows the model's first token. */
  async function begin(options) {
    const chat = await open(options);
    const tab = await chat.openTab();
    const call = await chat.model.call();
    call.say('one');
    await chat.see('one');
    return { ...chat, tab, call };
  }

  describe.each([
    ['React', 'openai'],
    ['Vue', 'anthropic'],
  ])('in %s, with a model like that of %s', (framework, api) => {
    const options = { framework, api };

    test('an answer outlasts a reload, a second tab and a cut, and is made once', async () => {
      const { tab, call, model, openTab, see, cut, expectEnding } = await begin(options);
      await Promise.all([tab.reload(), openTab()]);
      call.say(' two');
      await see('one two');
      cut();
      call.say(AWKWARD);
      call.finish();
      expect(await expectEnding('done')).toBe(`one two${AWKWARD}`);
      expect(model.calls.map(({ body }) => body)).toMatchObject([
        { model: 'mock', stream: true, messages: [{ role: 'user', content: 'Hi' }] },
      ]);
    });

    test('Stop in another process stops the model, and the row has what both tabs got', async () => {
      const { tab, call, openTab, see, expectEnding } = await begin(options);
      await openTab();
      call.babble();
      await see('w20');
      await tab.click('button');
      await call.closed;
      expect(await expectEnding('cancelled')).toContain('w20');
    });

    test('a 429 before the first token is retried', async () => {
      const { model, openTab, expectEnding } = await open(options);
      await openTab();
      (await model.call(1)).refuse(429);
      (await model.call(2)).say('one');
      model.calls[1].finish();
      expect(await expectEnding('done')).toBe('one');
    });

    test.each([
      ['an error', 'fail', FORMATS[api].errorType],
      ['a cut', 'cut', 'network'],
      ['an early end', 'end', 'truncated'],
    ])('%s in mid-answer fails, keeps its text, and is not retried', async (_, step, reason) => {
      const { model, openTab, expectEnding } = await open(options);
      await openTab();
      // In one go, so that the failure is known before the relay's loop has had the tokens.
      const call = await model.call();
      call.say('one', ' two');
      call[step]();
      expect(await expectEnding('failed', `The model failed: ${reason}`)).toBe('one two');
      expect(model.calls).toHaveLength(1);
    });

    test('a network that goes silent recovers without a reload', async () => {
      const { call, silence, expectEnding } = await begin(options);
      silence();
      call.say(' two');
      call.finish();
      expect(await expectEnding('done')).toBe('one two');
    });
  });

  test.each([
    [400, 1, 1],
    [503, 1, 4],
    [429, 3600, 1],
  ])(
    'a model that answers %i and says to wait %i s is asked %i times, and the page shows why it failed',
    async (status, seconds, count) => {
      const { model, openTab, expectEnding } = await open();
      await openTab();
      for (let number = 1; number <= count; number++) (await model.call(number)).refuse(status, seconds);
      expect(await expectEnding('failed', `The model failed: ${status}`)).toBe('');
      expect(model.calls).toHaveLength(count);
    },
  );

  test('a Stop that overtakes its POST is saved, and the model is never asked', async () => {
    const { url, model, openTab, expectEnding } = await open();
    await fetch(`${url}/answers/1`, { method: 'DELETE' });
    await openTab();
    expect([await expectEnding('cancelled'), model.calls]).toEqual(['', []]);
  });

  test("another user's Stop changes nothing", async () => {
    const { url, call, expectEnding } = await begin();
    await fetch(`${url}/answers/1`, { method: 'DELETE', headers: { 'X-User': 'other' } });
    call.finish();
    expect(await expectEnding('done')).toBe('one');
  });

  test('a saved answer is not made again once its stream has expired', async () => {
    const { url, call, model, writes } = await begin({
      edits: [['answers.ts', 'onEnd:', 'ttl: 1000, onEnd:']],
    });
    call.finish();
    await eventually(async () => (await writes()).length);
    const post = () => fetch(`${url}/answers/1`, { method: 'POST', body: 'Hi' });
    await eventually(async () => (await post()).status === 404);
    expect(model.calls).toHaveLength(1);
  });

  test('nor is one whose row was never saved', async () => {
    const { url, model } = await open();
    await postgres.psql(
      '-c',
      `insert into answers values ('ann:1', 'Hi', 'running', null, now() - interval '2 hours')`,
    );
    const { status } = await fetch(`${url}/answers/1`, { method: 'POST', body: 'Hi' });
    expect([status, model.calls]).toEqual([404, []]);
  });

  test('a prompt or an id that cannot be stored gets 400, and no row', async () => {
    const { url } = await open();
    for (const [id, request] of [
      ['1', { body: 'a\0' }],
      ['1', { body: '{}', headers: { 'Content-Type': 'application/json' } }],
      ['%00', { body: 'Hi' }],
      ['1'.repeat(600), { body: 'Hi' }],
    ])
      expect((await fetch(`${url}/answers/${id}`, { method: 'POST', ...request })).status).toBe(400);
    expect(await postgres.psql('-c', 'select count(*) from answers')).toBe('0');
  });

  describe.each(['PostgreSQL', 'Redis'])('with the streams in %s', (store) => {
    async function beginWith(...edits) {
      if (store === 'PostgreSQL') return begin({ edits });
      const { port } = await startRedis();
      const onRedis = `
        import { createClient } from 'redis';
        import { RedisStore } from 'headwater-sse/redis';
        export const redis = await createClient({ url: 'redis://127.0.0.1:${port}' }).connect();
        const store = new RedisStore(redis);`;
      edits.unshift(
        ['answers.ts', 'const store = new PostgresStore(pool);\nawait store.migrate();', onRedis],
        [
          'main.ts',
          'await pool.end();',
          `await pool.end(); await (await import('./answers.js')).redis.close();`,
        ],
      );
      return begin({ edits });
    }

    /** Sends SIGTERM to the producer's process, and waits until the tab has moved to the other. */
    const deploy = ({ tab, processes }) =>
      Promise.all([tab.waitForResponse('**/answers/1'), processes[0].child.kill('SIGTERM')]);

    test('after SIGTERM the answer is finished and saved, though its producer publishes to a hub', async () => {
      const chat = await beginWith(
        ['answers.ts', '{ ResumableStreams }', '{ Hub, ResumableStreams }'],
        [
          'answers.ts',
          'export const answers',
          'export const hub = new Hub({ store });\nexport const answers',
        ],
        ['relay.ts', 'import {', `import { hub } from './answers.js';\nimport {`],
        ['relay.ts', 'const text =', `await hub.publish('typing', { data: 'yes' });\nconst text =`],
        ['main.ts', '{ answers,', '{ answers, hub,'],
        ['main.ts', 'await answers.close();', 'await answers.close(); await hub.close();'],
      );
      await deploy(chat);
      chat.call.say(' two');
      await chat.see('one two');
      chat.call.finish();
      expect(await chat.processes[0].exited).toBe(0);
      expect(await chat.expectEnding('done')).toBe('one two');
    });

    test('Stop during a deploy stops the model, and is saved before the process exits', async () => {
      const chat = await beginWith();
      await deploy(chat);
      chat.call.babble();
      await chat.see('w20');
      await chat.tab.click('button');
      await chat.call.closed;
      expect([await chat.processes[0].exited, (await chat.writes()).length]).toEqual([0, 1]);
      expect(await chat.expectEnding('cancelled')).toContain('w20');
    });

    test('after SIGKILL the sweep, which leaves a running answer alone, saves it as lost with its text', async () => {
      const chat = await beginWith(
        ['answers.ts', 'onEnd:', 'leaseTimeout: 4000, onEnd:'],
        ['answers.ts', `'1 minute'`, `'1 second'`],
        ['answers.ts', 'await save(key).catch(console.error);', `await save(key), console.log('swept');`],
        ['main.ts', '30000', '200'],
      );
      await chat.processes[1].printed(/swept/);
      expect(await chat.writes()).toEqual([]);
      chat.call.babble();
      await chat.see('w20');
      await chat.processes[0].stop();
      expect(await chat.expectEnding('lost')).toContain('w20');
    });
  });
});
