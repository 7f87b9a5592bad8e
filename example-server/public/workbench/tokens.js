import { streamEvents } from 'headwater-sse';
import { withSpareConnection } from './connections.js';

const form = document.querySelector('#tokens');
const answer = document.querySelector('#answer');
const { prompt, stop, status } = form.elements;
let controller;

// <listing>
function ask(prompt) {
  sessionStorage.answer = `/answers/${crypto.randomUUID()}`;
  return read({
    method: 'POST',
    headers: { 'Content-Type': 'application/json' },
    body: JSON.stringify({ prompt }),
  });
}

// After a reload, the page calls this with no request.
async function read(request) {
  const events = streamEvents(sessionStorage.answer, {
    ...request,
    format: 'json',
    endMarker: '[DONE]',
    reconnect: true,
    signal: controller.signal,
  });
  for await (const { data } of events) answer.append(data.token);
}

function cancel() {
  return fetch(sessionStorage.answer, { method: 'DELETE' });
}
// </listing>

const ENDINGS = {
  cancelled: 'Stopped',
  failed: 'The answer failed.',
  lost: 'The answer was lost.',
  expired: 'The answer has expired.',
};

function explain({ status, message, body }) {
  if (status === 410) return ENDINGS[JSON.parse(body).state];
  return status === 404 ? ENDINGS.expired : `${message} ${body ?? ''}`;
}

/** Shows an answer in place of the one before. */
async function show(label, start) {
  controller?.abort();
  const { signal } = (controller = new AbortController());
  answer.textContent = '';
  status.value = label;
  const outcome = await withSpareConnection(status, signal, start).then(() => 'Done', explain);
  if (signal.aborted) return;
  status.value = outcome;
  controller = undefined;
  delete sessionStorage.answer;
}

/** The server then ends the stream, in every tab that reads it. */
function cancelIfRunning() {
  if (sessionStorage.answer) cancel().catch(() => (status.value = 'Cannot reach the server to stop it.'));
}

stop.onclick = () => {
  if (sessionStorage.answer) return cancelIfRunning();
  if (!controller) return;
  // It is still waiting for a connection, so the server has nothing to stop.
  controller.abort();
  status.value = 'Stopped';
};

form.onsubmit = (event) => {
  event.preventDefault();
  cancelIfRunning();
  delete sessionStorage.answer;
  show('Streaming', () => ask(prompt.value));
};

if (sessionStorage.answer) show('Resumed', read);
