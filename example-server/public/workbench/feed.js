import { EventSource } from 'headwater-sse';
import { ClientView } from './client-view.js';
import { inOneTab } from './connections.js';
import { shared } from './shared.js';
import { UNCONNECTED, watch } from './watch.js';

// The native class cannot share a connection. So one tab runs both clients, and the others show its reports.

const RETRY_DELAY = 1500;
const AWAY = 'The server is away.';

const views = [new ClientView('headwater', 'Headwater'), new ClientView('native', 'Native EventSource')];
const elsewhere = document.querySelector('#elsewhere');
const faults = document.querySelector('.faults');
const proxyButton = document.querySelector('#proxy');
const behindProxy = document.querySelector('#behind-proxy');
const otherTabs = new BroadcastChannel('comparison');

/** Ends this tab's turn, or its wait for one. */
let turn;
/** While it is this tab's turn: a promise that resolves once both clients have connected, or failed to. */
let running;
/** Each turn has its own URLs, so it begins with no fault. */
let base;
let mode;

/** Each answer of the server says whether this turn has the proxy. */
async function ask(route, request) {
  const response = await fetch(`${base}/${route}`, request);
  showProxy(response.headers.get('X-Has-Proxy') === 'true');
  return response;
}

const fetchToken = async () => (await ask('token')).json();

function connect(token) {
  const url = `${base}/events`;
  // <listing>
  const native = new window.EventSource(`${url}?token=${token}`);

  const headwater = new EventSource(url, {
    headers: async () => ({ Authorization: `Bearer ${(token ??= await fetchToken())}` }),
    heartbeatTimeout: 2500,
    reconnect: 'always',
    polling: 'auto',
    onResponse({ status, url }) {
      mode = url.includes('ssePoll=1') ? 'polling' : 'streaming';
      if (status === 401) token = null;
    },
  });
  // </listing>
  return [headwater, native];
}

async function run(signal) {
  const token = await fetchToken().catch(() => null);
  if (signal.aborted) return;
  if (!token) return runLater(signal);

  const outcomes = connect(token).map((source, index) => {
    signal.addEventListener('abort', () => source.close());
    const reportAgain = watch(source, (news) => report(index, news), index ? undefined : () => mode);
    // A client that is closed or silent has no events, and a new tab must still learn of it.
    shared.addEventListener('message', reportAgain, { signal });
    return new Promise((resolve) =>
      ['live', 'error'].forEach((type) => source.addEventListener(type, resolve)),
    );
  });
  await Promise.all(outcomes);
}

/** The native class needs its token before it can be made, so neither client can do this retry. */
function runLater(signal) {
  const state = { ...UNCONNECTED, retryAt: Date.now() + RETRY_DELAY };
  const text = `${AWAY} Retry in ${RETRY_DELAY / 1000} s.`;
  views.forEach((_, index) => report(index, { state, text, tone: 'warn' }));
  setTimeout(() => signal.aborted || (running = run(signal)), RETRY_DELAY);
}

function endTurn() {
  turn?.abort();
  running = undefined;
  showProxy(false);
  updateHints();
}

/** Resolves once both clients run in this tab. */
function askForTurn({ steal }) {
  endTurn();
  const { signal } = (turn = new AbortController());
  return new Promise((resolve) => {
    const onTurn = () => {
      elsewhere.hidden = true;
      base = `/visitors/${Math.random().toString(36).slice(2)}`;
      resolve((running = run(signal)));
    };
    inOneTab('comparison', { steal, signal, onTurn, onLost: () => askForTurn({ steal: false }) });
  });
}

function report(index, news) {
  otherTabs.postMessage({ index, news, earlier: views[index].lines, hasProxy: !behindProxy.hidden });
  views[index].show(news);
  updateHints();
}

/** A fault cannot strike a client that has closed. In another tab than the clients', it restarts them first. */
function updateHints() {
  const isClosed = !!running && views[1].state.readyState === EventSource.CLOSED;
  for (const hint of faults.querySelectorAll('[data-native]')) {
    hint.hidden = isClosed !== (hint.dataset.native === 'closed');
  }
}

function showProxy(hasProxy) {
  proxyButton.textContent = hasProxy ? 'Remove the proxy' : 'Add a buffering proxy';
  proxyButton.dataset.fault = hasProxy ? 'remove-proxy' : 'add-proxy';
  behindProxy.hidden = !hasProxy;
}

/** Logs the fault, and for each client whatever keeps it from striking now. */
async function strike(fault, label) {
  const isClosed = views.map(({ state }) => state.readyState === EventSource.CLOSED);
  views.forEach((_, index) => report(index, { text: `▸ ${label}` }));
  const struck = await ask(fault, { method: 'POST' })
    .then(({ headers }) => JSON.parse(headers.get('X-Struck')))
    .catch(() => null);
  views.forEach((_, index) => {
    if (!struck) report(index, { text: `${AWAY} That did nothing.`, tone: 'bad' });
    else if (isClosed[index]) report(index, { text: 'It has closed, so that did nothing.' });
    else if (struck[index] === false) report(index, { text: 'That will strike its next connection.' });
  });
}

otherTabs.onmessage = ({ data: { index, news, earlier, hasProxy } }) => {
  if (running) return;
  elsewhere.hidden = false;
  behindProxy.hidden = !hasProxy;
  const view = views[index];
  if (!view.lines.length) earlier.forEach((line) => view.log(line));
  view.show(news);
};

for (const button of document.querySelectorAll('[data-fault]')) {
  button.onclick = async () => {
    const {
      dataset: { fault },
      textContent,
    } = button;
    // A browser slows the timers of a tab in the background, so the clients move to the tab that is in use.
    await (running ?? askForTurn({ steal: true }));
    await strike(fault, textContent);
  };
}
document.querySelector('#restart').onclick = () => askForTurn({ steal: true });
document.addEventListener('freeze', endTurn);
document.addEventListener('resume', () => askForTurn({ steal: false }));
askForTurn({ steal: false });
