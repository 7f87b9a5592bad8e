import { writeFileSync } from 'node:fs';
import { rollup } from 'rollup';
import { startProcess } from '../support/processes.js';
import { PACKAGES, startAtHome } from './browsers.js';
import { builds, programOf } from './conda-forge.js';

/** The command that runs a module, in each runtime that loads packages as Node does. */
export const commands = {
  'Node 18': [programOf(builds.node18)],
  'Node 22': [programOf(builds.node22)],
  'Node 24': [programOf(builds.node24)],
  Bun: [
    `${PACKAGES}/@oven/bun-linux-x64-baseline/bin/bun`,
    '--no-install',
    // Any JSON without `paths` will do. Those of our tsconfig.json lead Bun to the source, not to the build.
    '--tsconfig-override=package.json',
  ],
  Deno: [
    `${PACKAGES}/@deno/linux-x64-glibc/deno`,
    'run',
    '--no-lock',
    '--allow-read',
    '--allow-env',
    '--allow-net=127.0.0.1',
  ],
};

export function runModule(runtime, ...args) {
  const [command, ...flags] = commands[runtime];
  return startAtHome((_, env) =>
    startProcess(command, [...flags, ...args], {
      env: { ...env, DENO_NO_UPDATE_CHECK: '1', DO_NOT_TRACK: '1' },
    }),
  );
}

/** One of the package's import paths, as a bundler for the edge would give it. */
export async function webBundle(entry) {
  const { output } = await (
    await rollup({ input: `dist/web/entries/${entry}.js` })
  ).generate({ format: 'es' });
  return output[0].code;
}

/** Runs workerd on `modules`, by their names, the main one first. With a `port` it serves, and else it tests. */
export function startWorkerd(modules, port) {
  return startAtHome((home) => {
    for (const [name, code] of Object.entries(modules)) writeFileSync(`${home}/${name}`, code);
    const list = Object.keys(modules).map((name) => `(name = "${name}", esModule = embed "${name}")`);
    writeFileSync(
      `${home}/config.capnp`,
      `using Workerd = import "/workerd/workerd.capnp";
       const config :Workerd.Config = (
         services = [
           (name = "main", worker = (modules = [${list}], compatibilityDate = "2026-01-01")),
           (name = "internet", network = (allow = ["local"])),
         ],
         sockets = [${port ? `(name = "http", address = "127.0.0.1:${port}", http = (), service = "main")` : ''}],
       );`,
    );
    const path = `${PACKAGES}/@cloudflare/workerd-linux-64/bin/workerd`;
    return startProcess(path, [port ? 'serve' : 'test', `${home}/config.capnp`]);
  });
}
