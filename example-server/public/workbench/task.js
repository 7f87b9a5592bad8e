import { connectListener } from 'headwater-sse';
import { shared } from './shared.js';

const form = document.querySelector('#task');
const { status } = form.elements;
const progress = form.querySelector('progress');
let isRunning = false;

async function run(taskId, signal) {
  // <listing>
  function onProgress({ data }) {
    const task = JSON.parse(data);
    if (task.taskId === taskId) progress.value = task.done;
  }
  shared.addEventListener('task.progress', onProgress, { signal });

  const listener = await connectListener('page', '/', { signal });
  const { primes } = await listener.submitTask(taskId);
  // </listing>
  return `There are ${primes.toLocaleString('en')}.`;
}

form.onsubmit = async (event) => {
  event.preventDefault();
  if (isRunning) return;
  isRunning = true;
  progress.value = 0;
  status.value = 'Counting';
  const controller = new AbortController();
  status.value = await run(Math.random().toString(36).slice(2), controller.signal).catch(
    ({ message }) => message,
  );
  controller.abort();
  isRunning = false;
};
