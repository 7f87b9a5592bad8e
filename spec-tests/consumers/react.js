import { EventEmitter, once } from 'node:events';
import { resolve } from 'node:path';
import { text } from 'node:stream/consumers';
import { build } from 'esbuild';
import { chromiumPath } from '../support/chromium.js';
import { afterwards, openStream, serve } from '../support/fixtures.js';
import { useChromium } from '../support/pages.js';
import { describeWith } from '../support/requirements.js';

/** Bundles TSX with the development build of a version of React, and with Headwater as it is built. */
export async function bundle(version, contents, platform = 'browser') {
  const suffix = version === 18 ? '-18' : '';
  const entries = resolve('dist', platform === 'node' ? 'node' : 'web', 'entries');
  const { outputFiles } = await build({
    stdin: { contents, loader: 'tsx', resolveDir: resolve('spec-tests/consumers') },
    absWorkingDir: resolve('spec-tests/consumers'),
    alias: {
      react: `react${suffix}`,
      'react-dom': `react-dom${suffix}`,
      'headwater-sse': `${entries}/index.js`,
      'headwater-sse/react': `${entries}/react.js`,
    },
    bundle: true,
    jsx: 'automatic',
    platform,
    write: false,
  });
  return outputFiles[0].text;
}

/** Fails the current test if the tab warns or throws. Returns the list, from which a test may take what it expects. */
export function forbidComplaints(tab) {
  const complaints = [];
  tab.on('pageerror', ({ message }) => complaints.push(message));
  tab.on('console', (message) => {
    // The browser itself logs each HTTP error and broken connection.
    if (/error|warning/.test(message.type()) && !message.text().startsWith('Failed to load resource'))
      complaints.push(message.text());
  });
  afterwards(() => expect(complaints).toEqual([]));
  return complaints;
}

/** A server whose responses the test writes. `request(n)` waits for the nth request. */
async function serveByHand(page, handler) {
  const requests = [];
  const arrivals = new EventEmitter();
  async function record(request, response) {
    const { url, method, headers } = request;
    const closed = once(response, 'close');
    const send = (events) => (response.headersSent ? response : openStream(response)).write(events);
    requests.push({ url, method, headers, body: await text(request), response, closed, send });
    arrivals.emit('request');
  }
  const server = await serve((request, response) => {
    if (request.url !== '/') return (handler ?? record)(request, response);
    response.writeHead(200, { 'Content-Type': 'text/html; charset=utf-8' }).end(page);
  });
  async function request(number) {
    while (requests.length < number) await once(arrivals, 'request');
    return requests[number - 1];
  }
  return { ...server, requests, request };
}

/**
 * Defines tests for each version of React. They get `open`, which gives a server and a tab that has
 * the globals of scripts/react-page.js and of `script`. A warning or an uncaught error fails the test.
 */
export function describeReact(name, define, script = '') {
  describeWith({ Chromium: chromiumPath }, name, () => {
    const newProfile = useChromium();

    describe.each([18, 19])('on React %i', (version) => {
      let code;
      beforeAll(async () => (code = await bundle(version, `import './scripts/react-page.js';${script}`)));

      async function openTab(profile, url) {
        const tab = await profile.newPage();
        const complaints = forbidComplaints(tab);
        await tab.goto(url);
        expect(await tab.evaluate('parseInt(React.version)')).toBe(version);
        return {
          tab,
          complaints,
          run: (statements) => tab.evaluate(statements),
          until: (condition) => tab.waitForFunction(condition, null, { polling: 10 }),
          /** How often the page has called fetch, once all that it had queued has run. */
          fetches: () => tab.evaluate('new Promise((resolve) => setTimeout(() => resolve(fetches)))'),
        };
      }

      define(async ({ html = '', handler } = {}) => {
        const page = `<!doctype html><link rel="icon" href="data:,"><main>${html}</main><script>
          var fetches = 0;
          fetch = new Proxy(fetch, { apply: (...call) => (fetches++, Reflect.apply(...call)) });
          ${code}</script>`;
        const server = await serveByHand(page, handler);
        const profile = await newProfile();
        const another = () => openTab(profile, server.url);
        return { ...server, ...(await another()), another };
      }, version);
    });
  });
}

/** Sends the numbers below 10,000 as events, over about a second. */
export async function flood({ send }) {
  for (let first = 0; first < 10_000; first += 100) {
    send(Array.from({ length: 100 }, (_, index) => `data: ${first + index}\n\n`).join(''));
    await new Promise((resolve) => setTimeout(resolve, 10));
  }
}

/** Options that count the events of `flood` which come in order, and note when the first and last came. */
export const COUNTING = `{
  initialData: 0,
  reduce(count, { data }) {
    calls.push(performance.now());
    return count + (Number(data) === count);
  },
}`;

/** The flood was reduced once, and rendered as it came, but no more than once in 50 ms. */
export async function expectThrottled({ run, until }) {
  await until('now.data === 10000');
  const [calls, elapsed, renders] = await run(
    '[calls.length, calls.at(-1) - calls[0], new Set(commits.map(({ data }) => data)).size - 1]',
  );
  expect(calls).toBe(10_000);
  // One for the first event, one for the last, and a margin for the coarseness of a page's clock.
  expect(renders).toBeLessThanOrEqual(elapsed / 49 + 2);
  expect(renders).toBeGreaterThan(1);
  expect(await run('commits.length')).toBeLessThanOrEqual(renders + 3);
}

/**
 * Sends events to a hook while a transition renders 100 slow components beside it. A transition that an
 * update interrupts starts again, so the count of their renders tells.
 */
export async function expectTransitionUndisturbed({ run, until, request }, useHook) {
  await run(`{
    const { createElement: h, memo, startTransition, useLayoutEffect, useState } = React;
    const Slow = memo(({ index }) => {
      calls.push(index);
      for (const end = performance.now() + 2; performance.now() < end; );
      return null;
    });
    const Page = () => {
      useLayoutEffect(() => void (window.hasArrived = true));
      return Array.from({ length: 100 }, (_, index) => h(Slow, { key: index, index }));
    };
    const Router = () => {
      const [hasMoved, setHasMoved] = useState(false);
      window.navigate = () => startTransition(() => setHasMoved(true));
      return hasMoved && h(Page);
    };
    render('div', null, h(Probe, { useHook: ${useHook} }), h(Router));
  }`);
  const { send } = await request(1);
  let count = 0;
  const timer = setInterval(() => send(`data: ${++count}\n\n`), 20);
  afterwards(() => clearInterval(timer));
  await until('now.data');
  await run('navigate()');
  await until('window.hasArrived');
  await until(`now.data > ${count}`);
  // StrictMode renders each component twice. An event that is due as the transition begins may cost one start.
  expect(await run('calls.filter((index) => index === 0).length')).toBeLessThanOrEqual(4);
}
