// Reads one load in a browser, after a short read that warms it up.
import { loads } from '../loads.js';
import { createTally } from '../tally.js';

const { contender, load, isThorough, repeat = 1 } = JSON.parse(decodeURIComponent(location.search.slice(1)));

const fromScript = (src) =>
  new Promise((onload) =>
    document.head.append(Object.assign(document.createElement('script'), { src, onload })),
  ).then(() => window.EventSourcePolyfill);
const EventSource = await {
  Headwater: () => fromScript('/dist-umd/eventsource.min.js'),
  'Headwater lite': async () => (await import('/dist-umd/lite.min.js')).EventSource,
  'event-source-polyfill': () =>
    fromScript('/bench/node_modules/event-source-polyfill/src/eventsource.min.js'),
  eventsource: async () => (await import('/bench/node_modules/eventsource/dist/index.js')).EventSource,
  native: () => window.EventSource,
}[contender]();

async function read(path, count, tally) {
  const source = new EventSource(`${location.origin}/load/${load}/${path}`);
  await new Promise((resolve) => {
    source.onmessage = ({ data, lastEventId }) => tally.add(data, lastEventId) === count && resolve();
    source.onerror = resolve;
  });
  source.close();
  return tally.result();
}

await read(0, load === 'huge' ? 1 : 500, createTally());
// The browser is still starting, and would compete for the cores.
await new Promise((resolve) => setTimeout(resolve, 700));

let longestGap = 0;
let lastFrame = performance.now();
function onFrame() {
  longestGap = Math.max(longestGap, performance.now() - lastFrame);
  lastFrame = performance.now();
  requestAnimationFrame(onFrame);
}
if (repeat > 1) onFrame();

const start = performance.now();
const delivered = await read(repeat, loads[load].count * repeat, createTally(isThorough));
const ms = performance.now() - start;
if (repeat > 1) onFrame();
await fetch('/result', { method: 'POST', body: JSON.stringify({ ms, delivered, longestGap }) });
