import { connectListener } from 'headwater-sse';
import { AWAY, withSpareConnection } from './connections.js';
import { shared } from './shared.js';

const form = document.querySelector('#task');
const { status } = form.elements;
const progress = form.querySelector('progress');
let isRunning = false;

// The shared source's response sets the cookie that tells the server whose task it is.
const hasCookie = new Promise((resolve) =>
  ['open', 'error'].forEach((type) => shared.addEventListener(type, resolve)),
);

async function run(taskId, signal) {
  await hasCookie;
  // <listing>
  function onProgress({ data }) {
    const task = JSON.parse(data);
    if (task.taskId === taskId) progress.value = task.done;
  }
  shared.addEventListener('task.progress', onProgress, { signal });

  const listener = await connectListener('page', '/', {
    signal,
    retry: 1000,
    maxReconnectAttempts: null,
  });
  listener.on('stream.error', () => (status.value = AWAY));
  listener.on('stream.open', () => (status.value = 'Counting'));
  const { primes } = await listener.submitTask(taskId);
  // </listing>
  // The result has a connection of its own, so it can overtake the last of the progress.
  progress.value = 1;
  return `There are ${primes.toLocaleString('en')}.`;
}

function explain({ kind, message }) {
  progress.value = 0;
  if (kind === 'network') return 'The server is away. Start the task again when it is back.';
  // The server no longer knows this page's listener.
  return kind === 'ended' ? 'The task was lost when the server restarted. Start it again.' : message;
}

form.onsubmit = async (event) => {
  event.preventDefault();
  if (isRunning) return;
  isRunning = true;
  progress.value = 0;
  status.value = 'Counting';
  const controller = new AbortController();
  const { signal } = controller;
  const count = () => run(Math.random().toString(36).slice(2), signal);
  status.value = await withSpareConnection(status, signal, count).catch(explain);
  controller.abort();
  isRunning = false;
};
