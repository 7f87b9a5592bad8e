import { readFileSync } from 'node:fs';
import { request as forward } from 'node:http';
import { resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { build } from 'esbuild';
import fc from 'fast-check';
import { compileScript, parse } from 'vue/compiler-sfc';
import { chromiumPath } from '../support/chromium.js';
import { serve } from '../support/fixtures.js';
import { useChromium } from '../support/pages.js';
import { eventually, redisServer } from '../support/redis.js';
import { describeWith } from '../support/requirements.js';
import { typeErrorsOf, writeProject } from '../support/sample-files.js';
import { appFiles, createApp } from '../support/signed-in-app.js';
import { forbidComplaints } from './react.js';

const LISTS = ['a', 'b', 'c'];
const NAVIGATIONS = 50;
/** The events that each channel gets during one navigation. */
const ROUNDS = 3;

const compileVue = (source) =>
  compileScript(parse(source).descriptor, { id: 'sample', inlineTemplate: true }).content;

/** Each defines `render(props)`, which the router calls. */
const ROOTS = {
  React: (name) => `
    import { StrictMode } from 'react';
    import { flushSync } from 'react-dom';
    import { createRoot } from 'react-dom/client';
    import { ${name} as Page } from './${name}.tsx';
    const root = createRoot(document.querySelector('main'));
    const render = (props) => flushSync(() => root.render(<StrictMode><Page {...props} /></StrictMode>));`,
  Vue: (name) => `
    import { h, render as patch } from 'vue';
    import Page from './${name}.vue';
    const keyOf = ({ snapshot }) => (${name === 'ListPage'} ? snapshot.position : undefined);
    const render = (props) => patch(h(Page, { ...props, key: keyOf(props) }), document.querySelector('main'));`,
};

/** A router whose Back restores the snapshot that the page had, as Next.js's does. */
const ROUTER = `
  const load = async (listId) =>
    (await (await fetch('/call/loadSnapshot', { method: 'POST', body: JSON.stringify([listId]) })).json()).result;
  const show = () => render({ snapshot: history.state, reload });
  async function reload() {
    window.reloads++;
    history.replaceState(await load(history.state.listId), '');
    show();
  }
  addEventListener('popstate', show);
  Object.assign(window, {
    reloads: 0,
    async visit(listId) {
      history.pushState(await load(listId), '', '#' + listId);
      show();
    },
    back: () => new Promise((resolve) => (addEventListener('popstate', () => resolve(), { once: true }), history.back())),
    shown: () => [...document.querySelectorAll('li')].map((item) => item.textContent).sort(),
  });`;

async function bundle(framework, component, folder) {
  const loadVue = ({ path }) => ({ contents: compileVue(readFileSync(path, 'utf8')), loader: 'ts' });
  const { outputFiles } = await build({
    stdin: { contents: ROOTS[framework](component) + ROUTER, loader: 'tsx', resolveDir: folder },
    absWorkingDir: resolve('spec-tests/consumers'),
    // An alias is resolved from the working directory, so the samples and Headwater get the same copy.
    alias: { react: 'react', 'react-dom': 'react-dom', vue: 'vue' },
    define: {
      __VUE_OPTIONS_API__: 'true',
      __VUE_PROD_DEVTOOLS__: 'false',
      __VUE_PROD_HYDRATION_MISMATCH_DETAILS__: 'false',
    },
    plugins: [{ name: 'vue', setup: ({ onLoad }) => onLoad({ filter: /\.vue$/ }, loadVue) }],
    bundle: true,
    jsx: 'automatic',
    write: false,
  });
  return outputFiles[0].text;
}

/** Serves the page, and gives each other request to the next process. `drop()` cuts the streams. */
async function startBalancer(processes, script) {
  const streams = new Set();
  let turn = 0;
  const server = await serve((request, response) => {
    const { url, method, headers } = request;
    if (url === '/') {
      response.writeHead(200, { 'Content-Type': 'text/html; charset=utf-8', 'Set-Cookie': 'session=ann-1' });
      return response.end(
        `<!doctype html><link rel="icon" href="data:,"><main></main><script>${script}</script>`,
      );
    }
    const isStream = method === 'GET';
    if (isStream) streams.add(response);
    // A stream goes to the process that did not have the one before it.
    const { port } = processes[(isStream ? ++turn : turn + 1) % processes.length];
    const upstream = forward(
      { host: '127.0.0.1', port, path: url, method, headers, agent: false },
      (answer) => answer.on('error', () => {}).pipe(response.writeHead(answer.statusCode, answer.headers)),
    );
    request.pipe(upstream.on('error', () => response.destroy()));
    response.on('close', () => (streams.delete(response), upstream.destroy()));
  });
  return { url: server.url, drop: () => streams.forEach((response) => response.destroy()) };
}

test('the samples of docs/deployment.md and docs/navigation.md type-check', () => {
  const files = Object.entries(appFiles).map(([name, code]) =>
    name.endsWith('.vue') ? [`${name}.ts`, parse(code).descriptor.scriptSetup.content] : [name, code],
  );
  files.push([
    'reader.d.ts',
    'declare const url: string, getToken: () => Promise<string>, show: (text: string) => void;',
  ]);
  const packages = ['@types', 'express', 'react', 'redis', 'vue'].map((name) => `node_modules/${name}`);
  const folder = writeProject(Object.fromEntries(files), packages);
  expect(
    typeErrorsOf(
      folder,
      files.map(([name]) => name),
    ),
  ).toBe('');
});

describeWith({ Chromium: chromiumPath, 'redis-server': redisServer }, 'docs/navigation.md', () => {
  const newProfile = useChromium();

  describe.each([
    ['React', 'one connection for the app', 'App'],
    ['React', 'a connection for each page', 'ListPage'],
    ['Vue', 'one connection for the app', 'App'],
    ['Vue', 'a connection for each page', 'ListPage'],
  ])('in %s, with %s', (framework, _, component) => {
    async function open() {
      const app = await createApp([['reconnect:', 'retry: 20, reconnect:']]);
      const processes = await Promise.all([app.deploy(), app.deploy()]);
      const balancer = await startBalancer(processes, await bundle(framework, component, app.folder));
      const tab = await (await newProfile()).newPage();
      forbidComplaints(tab);
      await tab.goto(balancer.url);

      /** Waits for the screen to have each item of its list, as it is now or newer. A text is `<id> <count>`. */
      async function catchUp() {
        const items = app.database.itemsOf(await tab.evaluate('history.state.listId'));
        await eventually(async () => {
          const counts = new Map((await tab.evaluate('shown()')).map((text) => text.split(' ')));
          return items.every(({ id, text }) => Number(counts.get(id)) >= Number(text.split(' ')[1]));
        });
      }
      async function expectServersState() {
        await catchUp();
        const items = app.database.itemsOf(await tab.evaluate('history.state.listId'));
        expect(await tab.evaluate('shown()')).toEqual(items.map(({ text }) => text).sort());
        expect(processes.map(({ output }) => output)).toEqual(['', '']);
      }
      let count = 0;
      const change = (listId, id) => processes[++count % 2].call('changeItem', listId, id, `${id} ${count}`);
      return { ...app, ...balancer, processes, tab, change, catchUp, expectServersState };
    }

    test('fifty navigations, with Back, quick returns and drops, lose nothing', async () => {
      const { processes, tab, drop, change, catchUp, expectServersState } = await open();
      await tab.evaluate(`visit('a')`);
      // Once this event has come, the client has an id.
      await change('a', 'first');
      await catchUp();

      const notices = [];
      // Every third change replaces an item. The rest are never repeated, so the loss of one shows.
      async function publishRounds() {
        for (const last = notices.length + ROUNDS; notices.length < last;) {
          const round = notices.push(`n${notices.length}`);
          await Promise.all([
            ...LISTS.map((list) => change(list, list + (round % 3 ? round : 0))),
            processes[round % 2].notify('user:ann', notices.at(-1)),
          ]);
        }
      }

      const moves = {
        visit: (list) => [`await visit('${list}')`],
        back: () => ['await back()'],
        quickReturn: (list) => [`await visit('${list}')`, 'await back()'],
        twoBack: (list) => [
          'await visit(history.state.listId)',
          `await visit('${list}')`,
          'await back()',
          'await back()',
        ],
      };
      const kinds = Object.keys(moves);
      const step = fc.tuple(fc.constantFrom(...kinds), fc.constantFrom(...LISTS), fc.nat(3), fc.nat(30));
      const steps = fc.sample(step, {
        seed: Number(process.env.SEED ?? 1),
        numRuns: NAVIGATIONS,
        unbiased: true,
      });
      let depth = 0;
      for (const [wanted, list, fate, pause] of steps) {
        const kind = wanted === 'back' && !depth ? 'visit' : wanted;
        depth += { visit: 1, back: -1 }[kind] ?? 0;
        const publishing = publishRounds();
        await tab.evaluate(`(async () => { ${moves[kind](list).join(';')} })()`);
        // The pause only varies how far the new connection has come.
        await sleep(pause);
        if (fate < 2) drop();
        await publishing;
        if (fate % 3) await catchUp();
      }

      await expectServersState();
      while (depth--) await tab.evaluate('back()').then(expectServersState);
      expect(await tab.evaluate('reloads')).toBe(0);
      if (component === 'App') {
        await tab.waitForSelector(`output:has-text("${notices.at(-1)}")`);
        expect((await tab.textContent('output')).split(', ')).toEqual(notices);
      }

      const readStats = () => Promise.all(processes.map(({ call }) => call('hub', 'stats')));
      await eventually(
        async () => (await readStats()).reduce((sum, each) => sum + each.subscribers, 0) === 1,
      );
      expect((await readStats()).map(({ replayed, gaps }) => [replayed > 0, gaps])).toEqual([
        [true, 0],
        [true, 0],
      ]);
    }, 120_000);

    test('Back to a page whose history has gone loads its snapshot again', async () => {
      const { processes, tab, change, catchUp, expectServersState } = await open();
      await tab.evaluate(`visit('a').then(() => visit('b'))`);
      await change('b', 'b0');
      await catchUp();
      await change('a', 'a0');
      await processes[0].call('hub', 'delete', 'list:a');
      await tab.evaluate('back()');
      await catchUp();
      await change('a', 'a1');
      await expectServersState();
      expect(await tab.evaluate('[reloads > 0, shown().length]')).toEqual([true, 2]);
    });
  });
});
