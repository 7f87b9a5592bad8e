import { streamEvents } from 'headwater-sse';
import { cancel } from './cancellations.js';
import { AWAY, withSpareConnection } from './connections.js';

const form = document.querySelector('#tokens');
const answer = document.querySelector('#answer');
const { prompt, stop, status } = form.elements;
/** While an answer is being read, or waits for a connection. */
let controller;

// <listing>
function ask(prompt) {
  sessionStorage.answer = `/answers/${crypto.randomUUID()}`;
  return read('Streaming', {
    method: 'POST',
    headers: { 'Content-Type': 'application/json' },
    body: JSON.stringify({ prompt }),
  });
}

// After a reload, the page calls this with no request.
async function read(label, request) {
  const events = streamEvents(sessionStorage.answer, {
    ...request,
    format: 'json',
    endMarker: '[DONE]',
    signal: controller.signal,
    onResponse: () => void (status.value = label),
    reconnect({ kind }) {
      if (kind === 'network') status.value = AWAY;
      return kind === 'network' || kind === 'truncated';
    },
  });
  for await (const { data } of events) answer.append(data.token);
}
// </listing>

const LOST = 'The answer was lost. This server keeps one only for ten minutes, or until it restarts.';
const UNTOLD = 'Stopped here. The server is away, and will be told when it is back.';
const ENDINGS = { cancelled: 'Stopped', failed: 'The answer failed.', lost: LOST, expired: LOST };

function explain({ status, message, body }) {
  if (status === 410) return ENDINGS[JSON.parse(body).state];
  return { 404: LOST, 413: 'That is too much text. Send less.' }[status] ?? message;
}

/** Shows an answer in place of the one before. */
async function show(label, start) {
  controller?.abort();
  const { signal } = (controller = new AbortController());
  answer.textContent = '';
  status.value = label;
  const outcome = await withSpareConnection(status, signal, start).then(() => 'Done', explain);
  if (!signal.aborted) end(outcome);
}

/** The page keeps an answer that has ended, since the server soon forgets it. */
function end(outcome) {
  controller?.abort();
  controller = undefined;
  status.value = outcome;
  delete sessionStorage.answer;
  sessionStorage.ended = JSON.stringify({ text: answer.textContent, outcome });
}

stop.onclick = async () => {
  if (!controller) return;
  const url = sessionStorage.answer;
  end('Stopped');
  // An answer that never got a connection has no URL, and the server has nothing to stop.
  if (!url) return;
  await cancel(url, () => status.value === 'Stopped' && (status.value = UNTOLD));
  if (status.value === UNTOLD) status.value = 'Stopped';
};

form.onsubmit = (event) => {
  event.preventDefault();
  const text = prompt.value;
  if (!text.trim()) {
    status.value = 'Type some text first.';
    return prompt.focus();
  }
  if (sessionStorage.answer) cancel(sessionStorage.answer);
  delete sessionStorage.answer;
  delete sessionStorage.ended;
  sessionStorage.prompt = text;
  show('Sending', () => ask(text));
};

prompt.value = sessionStorage.prompt ?? prompt.value;
if (sessionStorage.answer) {
  show('Resuming', () => read('Resumed'));
} else if (sessionStorage.ended) {
  const { text, outcome } = JSON.parse(sessionStorage.ended);
  answer.textContent = text;
  status.value = outcome;
}
