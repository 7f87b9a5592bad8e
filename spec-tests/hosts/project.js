import { once } from 'node:events';
import { cpSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { samplesIn } from '../package/samples.js';
import { builds, programOf } from '../runtimes/conda-forge.js';
import { afterwards } from '../support/fixtures.js';
import { freePort } from '../support/listen.js';
import { startProcess, temporaryFolder, untilListening } from '../support/processes.js';

export const PACKAGES = resolve('spec-tests/hosts/node_modules');
/** Nuxt and SvelteKit need a newer Node than the project does. */
export const NODE = resolve(programOf(builds.node22));
export const BUILD_TIMEOUT = 300_000;

const ENVIRONMENT = {
  // Jest's `test` would change what the hosts build.
  NODE_ENV: undefined,
  JEST_WORKER_ID: undefined,
  REDIS_URL: undefined,
  DATABASE_URL: undefined,
  DO_NOT_TRACK: '1',
  NEXT_TELEMETRY_DISABLED: '1',
  NUXT_TELEMETRY_DISABLED: '1',
  NODE_OPTIONS: `--require ${JSON.stringify(resolve('spec-tests/hosts/loopback-only.cjs'))}`,
};

/** The text of a docs page, or of one section of it. */
export function sectionOf(page, heading) {
  const text = readFileSync(page, 'utf8');
  return heading ? text.split(`\n## ${heading}\n`)[1].split('\n## ')[0] : text;
}

/** The samples in some Markdown, by the file name that each has in its first line. */
export function filesIn(markdown) {
  return Object.fromEntries(samplesIn(markdown, 'tsx?').map((code) => [/^\/\/ (\S+)\n/.exec(code)[1], code]));
}

/** For the enclosing `describe`: an app with these files, the hosts' packages, and the built package. */
export function useProject(files) {
  let folder;
  const project = {
    path: () => `${folder.path}/app`,

    write(name, content) {
      const path = `${project.path()}/${name}`;
      mkdirSync(dirname(path), { recursive: true });
      writeFileSync(path, typeof content === 'string' ? content : JSON.stringify(content));
    },

    /** Runs a command to its end, and throws its output if it fails. */
    async run(command) {
      const running = spawn(command);
      const [code] = await once(running.child, 'close');
      if (code !== 0) throw new Error(`${command.join(' ')} exited with ${code}:\n${running.output}`);
      expectOnlyLoopback(running);
    },

    typeCheck: (config = 'tsconfig.json') =>
      project.run([NODE, `${PACKAGES}/typescript/bin/tsc`, '--noEmit', '--project', config]),

    /** Starts a server for the current test. `commandFor` is given its port. */
    async start(commandFor, { port, env } = {}) {
      port ??= await freePort();
      const server = spawn(commandFor(port), { HOST: '127.0.0.1', PORT: port, ...env });
      afterwards(() => server.stop().then(() => expectOnlyLoopback(server)));
      await untilListening(port, server);
      return Object.assign(server, { port, url: `http://127.0.0.1:${port}` });
    },
  };

  function spawn([program, ...args], env) {
    // Each tool keeps its settings and caches in the home folder.
    const home = { HOME: folder.path, XDG_CONFIG_HOME: folder.path, XDG_CACHE_HOME: folder.path };
    return startProcess(program, args, { cwd: project.path(), env: { ...ENVIRONMENT, ...home, ...env } });
  }

  beforeAll(() => {
    folder = temporaryFolder();
    symlinkSync(PACKAGES, `${folder.path}/node_modules`);
    for (const name of ['package.json', 'dist']) {
      cpSync(name, `${project.path()}/node_modules/headwater-sse/${name}`, { recursive: true });
    }
    const all = { 'package.json': { type: 'module' }, ...files };
    for (const [name, content] of Object.entries(all)) project.write(name, content);
  });
  afterAll(() => folder.remove());
  return project;
}

function expectOnlyLoopback({ output }) {
  expect(output).not.toContain('beyond loopback');
}
