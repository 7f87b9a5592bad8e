// Real Redis servers on loopback. Nothing here needs jest, so scripts and benchmarks can use it too.
import { setTimeout as sleep } from 'node:timers/promises';
import { createClient } from 'redis';
import { freePort } from './listen.js';
import { findProgram, startProcess, temporaryFolder } from './processes.js';

export const redisServer = findProgram('redis-server');

let program = redisServer;
/** Makes this process's later servers another build, such as Valkey. */
export const useProgram = (path) => void (program = path);

const SLOTS = 16384;
const SHARDS = 3;

/** For a state that Redis announces to nobody. */
export async function eventually(check) {
  const deadline = Date.now() + 45_000;
  while (!(await check())) {
    if (Date.now() > deadline) throw new Error(`This never came true: ${check}`);
    await sleep(20);
  }
}

/** `command()` sends one command. `restart()` kills the server, so it comes back as of its last SAVE. */
export async function launchRedis(settings = {}) {
  const folder = temporaryFolder();
  const port = await freePort();
  const all = { bind: '127.0.0.1', port, save: '', dir: folder.path, ...settings };
  const flags = Object.entries(all).flatMap(([name, value]) => [`--${name}`, value]);
  let running, admin;

  async function start() {
    running = startProcess(program, flags);
    await running.printed(/Ready to accept/);
  }
  async function kill() {
    await admin?.then((client) => client.isOpen && client.destroy());
    admin = undefined;
    await running.stop();
  }
  async function command(...parts) {
    admin ??= createClient({ RESP: 2, socket: { host: '127.0.0.1', port, reconnectStrategy: false } })
      .on('error', () => {})
      .connect();
    return (await admin).sendCommand(parts.map(String));
  }

  await start();
  return {
    port,
    command,
    keys: (pattern = '*') => command('KEYS', pattern),
    timeToLive: (key) => command('PTTL', key),
    /** Returns the function that thaws it. */
    freeze() {
      running.child.kill('SIGSTOP');
      return () => running.child.kill('SIGCONT');
    },
    kill,
    restart: () => kill().then(start),
    stop: () => kill().then(folder.remove),
  };
}

async function launchNode(nodeTimeout) {
  const busPort = await freePort();
  const node = await launchRedis({
    'cluster-enabled': 'yes',
    'cluster-port': busPort,
    'cluster-node-timeout': nodeTimeout,
    'repl-diskless-sync-delay': 0,
  });
  return { ...node, busPort, id: await node.command('CLUSTER', 'MYID') };
}

async function all(nodes, command, test) {
  return (await Promise.all(nodes.map((node) => node.command(...command)))).every(test);
}

/**
 * Three shards. With `replicas`, `cluster.replicas[n]` follows `cluster.primaries[n]`. With `takesOverSoon` it
 * replaces a dead primary within seconds, and so also one that a busy machine has kept waiting.
 */
export async function launchCluster({ replicas: hasReplicas = false, takesOverSoon = false } = {}) {
  const nodes = [];
  while (nodes.length < SHARDS * (hasReplicas ? 2 : 1))
    nodes.push(await launchNode(takesOverSoon ? 2000 : 15_000));
  const [primaries, replicas] = [nodes.slice(0, SHARDS), nodes.slice(SHARDS)];

  for (const [index, node] of nodes.entries()) {
    await node.command('CLUSTER', 'SET-CONFIG-EPOCH', index + 1);
    const [first, next] = [index, index + 1].map((shard) => Math.floor((shard * SLOTS) / SHARDS));
    if (index < SHARDS) await node.command('CLUSTER', 'ADDSLOTSRANGE', first, next - 1);
    for (const { port, busPort } of nodes.slice(0, index))
      await node.command('CLUSTER', 'MEET', '127.0.0.1', port, busPort);
  }
  await eventually(() =>
    all(nodes, ['CLUSTER', 'NODES'], (text) => nodes.every(({ id }) => text.includes(id))),
  );
  for (const [index, node] of replicas.entries())
    await node.command('CLUSTER', 'REPLICATE', primaries[index].id);
  await eventually(() => all(replicas, ['INFO'], (text) => text.includes('master_link_status:up')));
  await eventually(() =>
    all(nodes, ['CLUSTER', 'NODES'], (text) => text.split('slave').length > replicas.length),
  );
  await eventually(() => all(nodes, ['CLUSTER', 'INFO'], (text) => text.includes('cluster_state:ok')));

  return {
    isCluster: true,
    port: nodes[0].port,
    primaries,
    replicas,
    keys: async (pattern) => (await Promise.all(primaries.map((node) => node.keys(pattern)))).flat(),
    timeToLive: (key) => Promise.any(primaries.map((node) => node.timeToLive(key))),
    stop: () => Promise.all(nodes.map((node) => node.stop())),
  };
}
