import { EventSource } from 'headwater-sse';
import { addLine } from './log.js';

const form = document.querySelector('#explorer');
const { verb, url, headers, body, stop, status } = form.elements;
const received = document.querySelector('#received');
let source;

function toPair(line) {
  const [, name, value] = /^([^:]+):(.*)$/.exec(line) ?? [];
  if (!name) throw new Error(`Write each header as "Name: value", and not as "${line}".`);
  return [name.trim(), value.trim()];
}

function connect() {
  source = new EventSource(url.value, {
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
    status.value = retryIn === undefined ? 'Closed' : `Retry in ${retryIn / 1000} s`;
  };
}

stop.onclick = () => {
  source?.close();
  status.value = 'Closed';
};

form.onsubmit = (event) => {
  event.preventDefault();
  source?.close();
  received.replaceChildren();
  status.value = 'Connecting';
  try {
    connect();
  } catch (error) {
    status.value = error.message;
  }
};
