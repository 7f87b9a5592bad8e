/** What the harness asked this process to do. */
export const job = JSON.parse(process.argv[2]);

export function cpuMilliseconds() {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}

export function finish(result) {
  process.stdout.write(JSON.stringify(result), () => process.exit());
}

export async function loadEventSource(contender) {
  const path = contender === 'Headwater' ? '../../dist/node/entries/index.js' : contender;
  return (await import(path)).EventSource;
}
