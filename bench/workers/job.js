/** What the harness asked this process to do. */
export const job = JSON.parse(process.argv[2]);

/** In ms, and the same in every process. */
export const clock = () => Number(process.hrtime.bigint()) / 1e6;

export function cpuMilliseconds() {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}

export function measureMemory() {
  globalThis.gc();
  const { heapUsed, external, rss } = process.memoryUsage();
  return { heap: heapUsed + external, rss };
}

export function finish(result) {
  process.stdout.write(JSON.stringify(result), () => process.exit());
}

export async function loadEventSource(contender) {
  const entry = { Headwater: 'index', 'Headwater lite': 'lite' }[contender];
  const path = entry ? `../../dist/node/entries/${entry}.js` : contender;
  return (await import(path)).EventSource;
}

/** Calls `send` with each number below `count`, with 100 calls in flight. */
export async function keepInFlight(count, send) {
  let next = 0;
  const lanes = Array.from({ length: 100 }, async () => {
    while (next < count) await send(next++);
  });
  await Promise.all(lanes);
}
