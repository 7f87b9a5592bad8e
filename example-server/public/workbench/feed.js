import { EventSource } from 'headwater-sse';
import { ClientView } from './client-view.js';
import { inOneTab } from './connections.js';
import { shared } from './shared.js';
import { watch } from './watch.js';

// The native class cannot share a connection. So one tab runs both clients, and the others show its reports.

const base = `/visitors/${Math.random().toString(36).slice(2)}`;
const fetchToken = async () => (await fetch(`${base}/token`)).json();
const views = [new ClientView('headwater', 'Headwater'), new ClientView('native', 'Native EventSource')];
const elsewhere = document.querySelector('#elsewhere');
const otherTabs = new BroadcastChannel('comparison');

/** Ends this tab's turn, or its wait for one. */
let turn;
/** While it is this tab's turn: a promise that resolves once both clients have connected, or failed to. */
let running;

async function connect() {
  const url = `${base}/events`;
  // <listing>
  let token = await fetchToken();
  const native = new window.EventSource(`${url}?token=${token}`);

  const headwater = new EventSource(url, {
    headers: async () => ({ Authorization: `Bearer ${(token ??= await fetchToken().catch(() => null))}` }),
    heartbeatTimeout: 2500,
    reconnect({ status }) {
      if (status === 401) token = null;
      return !status || status === 401 || status === 503;
    },
  });
  // </listing>
  return [headwater, native];
}

async function run(signal) {
  const sources = await connect();
  const close = () => sources.forEach((source) => source.close());
  if (signal.aborted) return close();
  signal.addEventListener('abort', close);

  const outcomes = sources.map((source, index) => {
    const reportAgain = watch(source, (news) => report(index, news));
    // A client that is closed or silent has no events, and a new tab must still learn of it.
    shared.addEventListener('message', reportAgain, { signal });
    return new Promise((resolve) =>
      ['live', 'error'].forEach((type) => source.addEventListener(type, resolve)),
    );
  });
  await Promise.all(outcomes);
}

function endTurn() {
  turn?.abort();
  running = undefined;
}

/** Resolves once both clients run in this tab. */
function askForTurn({ steal }) {
  endTurn();
  const { signal } = (turn = new AbortController());
  return new Promise((resolve) => {
    const onTurn = () => {
      elsewhere.hidden = true;
      resolve((running = run(signal).catch(noteFailure)));
    };
    inOneTab('comparison', { steal, signal, onTurn, onLost: () => askForTurn({ steal: false }) });
  });
}

function report(index, news) {
  otherTabs.postMessage({ index, news, earlier: views[index].lines });
  views[index].show(news);
}

function note(text, tone) {
  views.forEach((_, index) => report(index, { text, tone }));
}

function noteFailure() {
  note('The example server does not answer.', 'bad');
}

otherTabs.onmessage = ({ data: { index, news, earlier } }) => {
  if (running) return;
  elsewhere.hidden = false;
  const view = views[index];
  if (!view.lines.length) earlier.forEach((line) => view.log(line));
  view.show(news);
};

// No fault strikes this source, so it tells what the other two should have by now.
shared.addEventListener('message', ({ data }) =>
  views.forEach((view) => view.expect(JSON.parse(data).sequence)),
);

for (const button of document.querySelectorAll('[data-fault]')) {
  button.onclick = async () => {
    // A browser slows the timers of a tab in the background, so the clients move to the tab that is in use.
    await (running ?? askForTurn({ steal: true }));
    note(`▸ ${button.textContent}`);
    await fetch(`${base}/${button.dataset.fault}`, { method: 'POST' }).catch(noteFailure);
  };
}
document.querySelector('#restart').onclick = () => askForTurn({ steal: true });
document.addEventListener('freeze', endTurn);
document.addEventListener('resume', () => askForTurn({ steal: false }));
askForTurn({ steal: false });
