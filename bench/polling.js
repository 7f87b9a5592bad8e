// The section on polling: what it costs in delay, requests, CPU and memory, beside the same clients streaming.
import { setTimeout as sleep } from 'node:timers/promises';
import { check, mediansOf, printTable, sample, startServer, times } from './harness.js';

const CLIENTS = Number(process.env.CLIENTS ?? 1000);
const POLLS = 10_000;
/** In ms. After this long, the polls that had news have ended. */
const SETTLING = 1000;
/** A quiet poll lasts 15 s, so a shorter time could miss them all. */
const PHASES = {
  quiet: { rate: 0, seconds: 15 },
  '1 event a second': { rate: 1, seconds: 5 },
  '20 events a second': { rate: 20, seconds: 5 },
};
const crowd = `${CLIENTS.toLocaleString('en')} clients`;

/** Waits until each client has had every event, and is waiting for the next. Gives the events' delays. */
async function settle(server, audience) {
  const published = await server.ask(['published']);
  const { events, ...delays } = await audience.ask(['delays', published]);
  do await sleep(SETTLING);
  while ((await server.ask(['subscribers'])) < CLIENTS);
  check('The hub', events, published * CLIENTS);
  return delays;
}

async function measureHeaps(server, audience) {
  const heaps = () =>
    Promise.all([server, audience].map(async ({ ask }) => (await ask(['memory'])).heap / 1e6));
  const [serverBefore, clientsBefore] = await heaps();
  await server.ask(['cause', POLLS]);
  await settle(server, audience);
  const [serverAfter, clientsAfter] = await heaps();
  return { serverBefore, serverAfter, clientsBefore, clientsAfter };
}

async function measure(polling) {
  const server = await startServer('polling-server');
  let audience;
  try {
    audience = await startServer('polling-audience', { url: server.url, clients: CLIENTS, polling });
    // The code is compiled before anything is measured.
    await server.ask(['run', { rate: 20, seconds: 2 }]);
    await settle(server, audience);
    const phases = [];
    for (const phase of Object.values(PHASES))
      phases.push({ ...(await server.ask(['run', phase])), ...(await settle(server, audience)) });
    return { phases, heaps: polling && (await measureHeaps(server, audience)) };
  } finally {
    audience?.stop();
    server.stop();
  }
}

export async function polling() {
  const [streaming, polled] = await sample([false, true], measure);
  const rows = Object.entries(PHASES).flatMap(([name, { rate }], index) => {
    const figures = [streaming, polled].map((samples) =>
      mediansOf(samples.map(({ phases }) => phases[index])),
    );
    return figures.map(({ median, slow, requests, mostRequests, cpu }, isPolling) => [
      `${name}, ${isPolling ? 'polling' : 'streaming'}`,
      ...[median, slow].map((delay) => (rate ? delay.toFixed(0) : '')),
      requests.toFixed(0),
      ...[requests / CLIENTS, mostRequests].map((each) => each.toFixed(2)),
      cpu.toFixed(1) + (isPolling ? ` (${times(cpu / figures[0].cpu)})` : ''),
    ]);
  });
  const header = [
    'median delay, ms',
    '99th percentile',
    'requests a second',
    'for each client',
    'for the busiest',
  ];
  printTable(
    `${crowd} of one channel, streaming and polling`,
    ['', ...header, 'server CPU, ms a second'],
    rows,
  );

  const heaps = mediansOf(polled.map((each) => each.heaps));
  printTable(
    `${crowd} make ${POLLS.toLocaleString('en')} polls: heap and buffers, MB`,
    ['', 'before', 'after'],
    ['server', 'clients'].map((side) => [
      side,
      ...['Before', 'After'].map((when) => heaps[side + when].toFixed(2)),
    ]),
  );
}
