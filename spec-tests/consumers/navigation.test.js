import { request as forward } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { chromiumPath } from '../support/chromium.js';
import { serve } from '../support/fixtures.js';
import { useChromium } from '../support/pages.js';
import { eventually, redisServer } from '../support/redis.js';
import { describeWith } from '../support/requirements.js';
import { typeErrorsOf, writeProject } from '../support/sample-files.js';
import { appFiles, createApp } from '../support/signed-in-app.js';
import { bundleComponents, withVueScripts } from './components.js';
import { forbidComplaints } from './react.js';

const LISTS = ['a', 'b', 'c'];
const NAVIGATIONS = 50;
/** The events that each channel gets during one navigation. */
const ROUNDS = 3;

/** What "Connections and tabs" says to change. */
const SHARING = [
  ['retry: 20,', `EventSource: SharedEventSource, key: 'ann', retry: 20,`],
  ['&after=${snapshot.position}', ''],
  ['&after=${props.snapshot.position}', ''],
  ['notice: notify,', `notice: notify, 'stream.open': reload,`],
  [`on('notice', props.notify);`, `on('notice', props.notify); on('stream.open', props.reload);`],
];

/** Each defines `render(props)`, which the router calls. */
const ROOTS = {
  React: (name) => `
    import { StrictMode } from 'react';
    import { flushSync } from 'react-dom';
    import { createRoot } from 'react-dom/client';
    import { ${name} as Page } from './${name}.tsx';
    window.Items = ({ items = [] }) => <ul>{items.map(({ id, text }) => <li key={id}>{text}</li>)}</ul>;
    const root = createRoot(document.querySelector('main'));
    const render = (props) => flushSync(() => root.render(<StrictMode><Page key={keyOf(props)} {...props} /></StrictMode>));`,
  Vue: (name) => `
    import { createApp, h, render as patch } from 'vue';
    import Page from './${name}.vue';
    const Items = ({ items = [] }) => h('ul', items.map(({ id, text }) => h('li', { key: id }, text)));
    const appContext = createApp({}).component('Items', Items)._context;
    const render = (props) =>
      patch(Object.assign(h(Page, { ...props, key: keyOf(props) }), { appContext }), document.querySelector('main'));`,
};

/** A router whose Back restores the snapshot that the page had, as Next.js's does. */
const routerOf = (name) => `
  import { SharedEventSource } from 'headwater-sse';
  const keyOf = ({ snapshot }) => (${name === 'ListPage'} ? snapshot.position : undefined);
  const load = async (listId) =>
    (await (await fetch('/call/loadSnapshot', { method: 'POST', body: JSON.stringify([listId]) })).json()).result;
  const show = () => render({ snapshot: history.state, reload, notify: (text) => notices.push(text) });
  async function reload() {
    window.reloads++;
    history.replaceState(await load(history.state.listId), '');
    show();
  }
  addEventListener('popstate', show);
  Object.assign(window, {
    SharedEventSource,
    reloads: 0,
    notices: [],
    async visit(listId, cached) {
      history.pushState(cached ?? (await load(listId)), '', '#' + listId);
      show();
    },
    back: () => new Promise((resolve) => (addEventListener('popstate', () => resolve(), { once: true }), history.back())),
    shown: () => [...document.querySelectorAll('li')].map((item) => item.textContent).sort(),
  });`;

const bundle = (framework, component, folder) =>
  bundleComponents(ROOTS[framework](component) + routerOf(component), folder);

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
  const files = withVueScripts(appFiles);
  files.push([
    'reader.d.ts',
    `declare const url: string, getToken: () => Promise<string>, show: (text: string) => void, clearData: () => void;
     declare function Items(props: { items?: import('./hub.js').Item[] }): null;`,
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
    async function open(edits = []) {
      const app = await createApp([['reconnect:', 'retry: 20, reconnect:'], ...edits]);
      const processes = await Promise.all([app.deploy(), app.deploy()]);
      const balancer = await startBalancer(processes, await bundle(framework, component, app.folder));
      const profile = await newProfile();
      async function openTab() {
        const tab = await profile.newPage();
        forbidComplaints(tab);
        await tab.goto(balancer.url);
        return tab;
      }
      const firstTab = await openTab();
      const readStats = () => Promise.all(processes.map(({ call }) => call('hub', 'stats')));
      const untilStreams = (count) =>
        eventually(
          async () => (await readStats()).reduce((sum, each) => sum + each.subscribers, 0) === count,
        );

      /** Waits for the screen to have each item of its list, as it is now or newer. A text is `<id> <count>`. */
      async function catchUp(tab = firstTab) {
        const items = app.database.itemsOf(await tab.evaluate('history.state.listId'));
        await eventually(async () => {
          const counts = new Map((await tab.evaluate('shown()')).map((text) => text.split(' ')));
          return items.every(({ id, text }) => Number(counts.get(id)) >= Number(text.split(' ')[1]));
        });
      }
      async function expectServersState(tab = firstTab) {
        await catchUp(tab);
        const items = app.database.itemsOf(await tab.evaluate('history.state.listId'));
        expect(await tab.evaluate('shown()')).toEqual(items.map(({ text }) => text).sort());
        expect(processes.map(({ output }) => output)).toEqual(['', '']);
      }
      let count = 0;
      const change = (listId, id) => processes[++count % 2].call('changeItem', listId, id, `${id} ${count}`);
      return {
        ...app,
        ...balancer,
        processes,
        tab: firstTab,
        openTab,
        readStats,
        untilStreams,
        change,
        catchUp,
        expectServersState,
      };
    }

    test('fifty navigations, with Back, quick returns and drops, lose nothing', async () => {
      const { processes, tab, drop, readStats, untilStreams, change, catchUp, expectServersState } =
        await open();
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
      while (depth--) await tab.evaluate('back()').then(() => expectServersState());
      expect(await tab.evaluate('reloads')).toBe(0);
      if (component === 'App') {
        await tab.waitForFunction(`notices.includes('${notices.at(-1)}')`);
        expect(await tab.evaluate('notices')).toEqual(notices);
      }

      await untilStreams(1);
      expect((await readStats()).map(({ replayed, gaps }) => [replayed > 0, gaps])).toEqual([
        [true, 0],
        [true, 0],
      ]);
    }, 120_000);

    test('Back to a page whose history has gone loads its snapshot again, and a 403 clears the page', async () => {
      const { processes, database, tab, change, catchUp, expectServersState } = await open();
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

      database.mayRead = (_, listId) => listId !== 'a';
      await processes[0].call('hub', 'disconnect', 'list:a');
      await tab.waitForFunction('!shown().length');
      await tab.evaluate(`visit('b')`);
      await change('b', 'b1');
      await expectServersState();
    });

    test('tabs whose snapshots differ share one connection, and a log-out clears them all', async () => {
      const { processes, tab, openTab, untilStreams, change, expectServersState } = await open(SHARING);
      const tabs = [tab, await openTab(), await openTab()];
      const snapshots = [];
      for (const index of tabs.keys()) {
        snapshots.unshift(await processes[0].call('loadSnapshot', 'a'));
        await change('a', `a${index}`);
      }
      // Each tab comes from another list, with an older snapshot than the tab before it.
      for (const [index, each] of tabs.entries()) {
        await each.evaluate(`visit('b')`);
        await change('b', `b${index}`);
        await expectServersState(each);
        await each.evaluate(`visit('a', ${JSON.stringify(snapshots[index])})`);
        await expectServersState(each);
      }
      await change('a', 'live');
      for (const each of tabs) await expectServersState(each);
      await untilStreams(1);

      await processes[0].call('logOut', { id: 'ann-1' });
      for (const each of tabs) await each.waitForFunction('!shown().length', null, { polling: 20 });
    });
  });
});
