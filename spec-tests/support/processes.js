import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { connect } from 'node:net';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

/** The path of the first of `names` that is installed. */
export function findProgram(...names) {
  const folders = [...process.env.PATH.split(delimiter), '/usr/sbin'];
  return names.flatMap((name) => folders.map((folder) => join(folder, name))).find(existsSync);
}

export function temporaryFolder() {
  const path = mkdtempSync(join(tmpdir(), 'headwater-'));
  return { path, remove: () => rmSync(path, { recursive: true, force: true, maxRetries: 10 }) };
}

/** Starts a program in a process group of its own, so that `stop()` ends its children too. */
export function startProcess(command, args, options = {}) {
  const child = spawn(command, args, { detached: true, ...options, env: { ...process.env, ...options.env } });
  const started = {
    child,
    output: '',
    exited: once(child, 'exit').then(([code]) => code),
    /** Gives the first match of `pattern` in the output. */
    printed: (pattern) =>
      new Promise((resolve, reject) => {
        const check = () => pattern.test(started.output) && resolve(pattern.exec(started.output));
        child
          .on('printed', check)
          .on('close', () => reject(new Error(`${command} ended:\n${started.output}`)));
        check();
      }),
    async stop() {
      try {
        process.kill(-child.pid, 'SIGKILL');
      } catch {
        // It has ended by itself.
      }
      await started.exited;
    },
  };
  for (const stream of [child.stdout, child.stderr]) {
    stream.setEncoding('utf8').on('data', (text) => {
      started.output += text;
      child.emit('printed');
    });
  }
  return started;
}

/** Runs an ES module in a Node process of its own, where it can import the package by its name. */
export function startScript(source, flags = [], options = {}) {
  return startProcess(process.execPath, [...flags, '--input-type=module', '--eval', source], options);
}

/** Gives what a script prints, once it has exited by itself with code 0. */
export async function outputOf(source, flags, options) {
  const script = startScript(source, flags, options);
  const [code] = await once(script.child, 'close');
  if (code !== 0) throw new Error(`The script exited with ${code}:\n${script.output}`);
  return script.output.trim();
}

/** For a server that does not say when it is ready. */
export async function untilListening(port, started) {
  while (started.child.exitCode === null) {
    const socket = connect(port, '127.0.0.1');
    const isUp = await once(socket, 'connect').then(Boolean, () => false);
    socket.destroy();
    if (isUp) return;
    await sleep(10);
  }
  throw new Error(`The server ended:\n${started.output}`);
}
