// Real PostgreSQL and PgBouncer servers on loopback. Nothing here needs jest, so benchmarks can use it too.
import { execFile, spawnSync } from 'node:child_process';
import { chownSync, cpSync, existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { freePort } from './listen.js';
import { findProgram, startProcess, temporaryFolder } from './processes.js';

const run = promisify(execFile);
const ifInstalled = (prefix) => (existsSync(join(prefix, 'bin/postgres')) ? prefix : undefined);

export const CURRENT_VERSION = '18.6';
/** jest and the linters pass over node_modules, and npm keeps a dotted folder. */
export const CURRENT_PREFIX = resolve(
  `spec-tests/stores/postgres/node_modules/.conda-forge/postgresql-${CURRENT_VERSION}`,
);

/** Where each version is installed: Debian's, and conda-forge's. */
export const postgres15 = ifInstalled('/usr/lib/postgresql/15');
export const postgres18 = ifInstalled(CURRENT_PREFIX);
export const pgbouncer = findProgram('pgbouncer');

/** Neither server runs as root, so root runs them as nobody. */
const account = process.getuid() === 0 ? { uid: 65534, gid: 65534 } : {};

function ownFolder() {
  const folder = temporaryFolder();
  if (account.uid) chownSync(folder.path, account.uid, account.gid);
  return folder;
}

/** A checkout in root's home is closed to other users, who then get a copy of the programs. */
function reachable(prefix, folder) {
  if (!spawnSync(join(prefix, 'bin/postgres'), ['--version'], account).error) return prefix;
  const copy = join(folder, 'programs');
  cpSync(prefix, copy, { recursive: true, verbatimSymlinks: true });
  return copy;
}

/** Every role but `locked` gets in with no password. */
const ACCESS = 'host all locked 127.0.0.1/32 scram-sha-256\nhost all all 127.0.0.1/32 trust\n';

/** `kill()` stops it with no checkpoint, as a crash does. `psql()` returns what its commands print. */
export async function launchPostgres(prefix = postgres15, settings = {}) {
  const folder = ownFolder();
  const [data, backup] = [join(folder.path, 'data'), join(folder.path, 'backup')];
  const options = { ...account, cwd: folder.path };
  const bin = join(reachable(prefix, folder.path), 'bin');
  const port = await freePort();
  const all = { listen_addresses: '127.0.0.1', unix_socket_directories: '', port, fsync: 'off', ...settings };
  const flags = Object.entries(all).flatMap(([name, value]) => ['-c', `${name}=${value}`]);
  let running;

  async function start() {
    running = startProcess(join(bin, 'postgres'), ['-D', data, ...flags], options);
    await running.printed(/ready to accept connections/);
  }
  /** Each connection's process has a group of its own. */
  function signalAll(signal) {
    const { pid, exitCode } = running.child;
    if (exitCode !== null) return;
    process.kill(pid, signal);
    for (const child of readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8').match(/\d+/g) ?? []) {
      try {
        process.kill(Number(child), signal);
      } catch {
        // It has ended meanwhile.
      }
    }
  }
  async function kill() {
    signalAll('SIGCONT');
    running.child.kill('SIGQUIT');
    await running.exited;
  }
  async function client(program, ...parts) {
    const env = { PGHOST: '127.0.0.1', PGPORT: port, PGUSER: 'postgres', PGDATABASE: 'postgres' };
    return (await run(join(bin, program), parts, { env })).stdout.trim();
  }
  async function copy(from, to) {
    await kill();
    rmSync(to, { recursive: true, force: true });
    await run('cp', ['-a', from, to]);
    await start();
  }

  const cluster = ['--username', 'postgres', '--encoding', 'UTF8', '--locale', 'C', '--no-sync'];
  await run(join(bin, 'initdb'), [...cluster, data], options);
  writeFileSync(join(data, 'pg_hba.conf'), ACCESS);
  await start();
  return {
    port,
    client,
    psql: (...parts) => client('psql', '-XAtq', '--set', 'ON_ERROR_STOP=1', ...parts),
    pid: () => running.child.pid,
    start,
    kill,
    restart: () => kill().then(start),
    freeze: () => signalAll('SIGSTOP'),
    thaw: () => signalAll('SIGCONT'),
    backUp: () => copy(data, backup),
    restore: () => copy(backup, data),
    stop: () => kill().then(folder.remove),
  };
}

/** A pooler in transaction mode, which gives each transaction the next of its few connections. */
export async function launchPgBouncer(server) {
  const folder = ownFolder();
  const port = await freePort();
  const file = join(folder.path, 'pgbouncer.ini');
  writeFileSync(
    file,
    `[databases]
postgres = host=127.0.0.1 port=${server.port} user=postgres
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = ${port}
unix_socket_dir =
auth_type = any
pool_mode = transaction
default_pool_size = 3
server_round_robin = 1
log_connections = 0
log_disconnections = 0
`,
  );
  const running = startProcess(pgbouncer, [file], { ...account, cwd: folder.path });
  await running.printed(/process up/);
  return { port, stop: () => running.stop().then(folder.remove) };
}
