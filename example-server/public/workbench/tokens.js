import { streamEvents } from 'headwater-sse';

const form = document.querySelector('#tokens');
const { prompt, stop, status } = form.elements;
let controller;

stop.onclick = () => controller?.abort();

form.onsubmit = async (event) => {
  event.preventDefault();
  controller?.abort();
  const { signal } = (controller = new AbortController());
  const answer = document.querySelector('#answer');
  answer.textContent = '';
  status.value = 'Streaming';
  try {
    // <listing>
    const events = streamEvents('/tokens', {
      method: 'POST',
      headers: { 'Content-Type': 'application/json' },
      body: JSON.stringify({ prompt: prompt.value }),
      format: 'json',
      endMarker: '[DONE]',
      signal,
    });
    for await (const { data } of events) {
      answer.append(data.token);
    }
    // </listing>
    status.value = 'Done';
  } catch (error) {
    if (signal === controller.signal)
      status.value = signal.aborted ? 'Stopped' : `${error.message} ${error.body ?? ''}`;
  }
};
