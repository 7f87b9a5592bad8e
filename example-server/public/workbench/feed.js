import { EventSource } from 'headwater-sse';
import { ClientView } from './client-view.js';
import { shared } from './shared.js';

const base = `/visitors/${Math.random().toString(36).slice(2)}`;
const fetchToken = async () => (await fetch(`${base}/token`)).json();
const views = [new ClientView('headwater', 'Headwater'), new ClientView('native', 'The native class')];

async function restart() {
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
  views[0].follow(headwater);
  views[1].follow(native);
}

// No fault strikes this source, so it tells what the other two should have by now.
shared.addEventListener('message', ({ data }) =>
  views.forEach((view) => view.expect(JSON.parse(data).sequence)),
);

for (const button of document.querySelectorAll('[data-fault]')) {
  button.onclick = () => {
    views.forEach((view) => view.note(`▸ ${button.textContent}`));
    fetch(`${base}/${button.dataset.fault}`, { method: 'POST' }).catch(noteFailure);
  };
}
document.querySelector('#restart').onclick = () => restart().catch(noteFailure);
restart().catch(noteFailure);

function noteFailure() {
  views.forEach((view) => view.note('The example server does not answer.', 'bad'));
}
