import { EventSource } from 'headwater-sse';
import { claimEndlessStream, untilAborted, withSpareConnection } from './connections.js';
import { addLine } from './log.js';

const form = document.querySelector('#explorer');
const { verb, url, headers, body, stop, status } = form.elements;
const received = document.querySelector('#received');
let controller;

function toPair(line) {
  const [, name, value] = /^([^:]+):(.*)$/.exec(line) ?? [];
  if (!name) throw new Error(`Write each header as "Name: value", and not as "${line}".`);
  return [name.trim(), value.trim()];
}

async function connect(signal) {
  const source = new EventSource(url.value, {
    signal,
    method: verb.value,
    headers: headers.value
      .split('\n')
      .filter((line) => line.trim())
      .map(toPair),
    body: body.value || null,
    onResponse: (response) => void (status.value = `${response.status} ${response.statusText}`),
    onEvent: ({ type, id, data }) => addLine(received, `${type}${id ? ` #${id}` : ''}  ${data}`),
    onComment: (text) => text && addLine(received, `: ${text}`, 'hint'),
  });
  source.onerror = ({ error, retryIn }) => {
    // A server's own `event: error` has been listed already.
    if (!error) return;
    addLine(received, `${error.message} ${error.body ?? ''}`, error.kind === 'ended' ? 'hint' : 'bad');
    if (retryIn === undefined) disconnect('Closed');
    else status.value = `Retry in ${retryIn / 1000} s`;
  };
  await untilAborted(signal);
}

function disconnect(text) {
  controller?.abort();
  status.value = text;
}

stop.onclick = () => disconnect('Closed');

form.onsubmit = (event) => {
  event.preventDefault();
  disconnect('Connecting');
  received.replaceChildren();
  const { signal } = (controller = new AbortController());
  claimEndlessStream(signal, () => disconnect('Closed, because another tab has opened a stream.'));
  withSpareConnection(status, signal, () => connect(signal)).catch(
    ({ message }) => signal.aborted || disconnect(message),
  );
};
