import { execFile } from 'node:child_process';
import {
  cpSync,
  existsSync,
  mkdirSync,
  readFileSync,
  realpathSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { dirname, resolve } from 'node:path';
import { promisify } from 'node:util';
import { temporaryFolder } from '../support/processes.js';

export const TOOLS = resolve('spec-tests/package/node_modules');

export const importPaths = Object.keys(JSON.parse(readFileSync('package.json')).exports)
  .filter((path) => !/dist-umd|package\.json/.test(path))
  .map((path) => `headwater-sse${path.slice(1)}`);

/** Gives a program's output, or throws with it. */
export async function run(command, args, cwd) {
  try {
    return (await promisify(execFile)(command, args, { cwd, maxBuffer: 1e8 })).stdout;
  } catch (cause) {
    throw new Error(`${command} ${args[0]} failed:\n${cause.stdout}${cause.stderr}`, { cause });
  }
}

/** Runs `npm pack` in `source`, and gives the path of the tarball, which it puts in `folder`. */
export async function npmPack(source, folder) {
  const printed = await run('npm', ['pack', '--silent', '--pack-destination', folder], source);
  return `${folder}/${printed.trim().split('\n').at(-1)}`;
}

/** Packs what is built already. It works on a copy, because other tests read the checkout meanwhile. */
export async function pack(folder) {
  const copy = `${folder}/built`;
  for (const path of ['package.json', 'README.md', 'LICENSE', 'dist', 'dist-umd', 'docs', 'src/packaging'])
    cpSync(path, `${copy}/${path}`, { recursive: true });
  await run('npm', ['run', 'prepack'], copy);
  // Before version 11, npm runs `prepare` in spite of --ignore-scripts.
  await run('npm', ['pkg', 'delete', 'scripts'], copy);
  return npmPack(copy, folder);
}

/** The modules of src/ that a file of dist/ was built from, such as `protocol/parser`. */
export const sourcesOf = (file) =>
  /^\/\/ Built from: (.*)/m.exec(readFileSync(file, 'utf8'))?.[1].match(/\S+(?=\.ts)/g) ?? [];

/** A repository of the working tree, so that what is not committed yet is tested too. */
export async function commitCopy(folder) {
  const files = await run('git', ['ls-files', '--cached', '--others', '--exclude-standard']);
  for (const file of files.split('\n').filter(existsSync)) cpSync(file, `${folder}/repository/${file}`);
  const git = (...args) =>
    run(
      'git',
      ['-c', 'user.name=test', '-c', 'user.email=test@example.invalid', ...args],
      `${folder}/repository`,
    );
  await git('init');
  await git('add', '.');
  await git('commit', '--no-gpg-sign', '-m', 'Copy');
  return `git+file://${folder}/repository`;
}

/**
 * For the enclosing `describe`: a project outside the checkout that has installed the package, from
 * what `prepare(folder)` gives. It installs from npm's cache alone, unless the project has other `dependencies`.
 */
export function useConsumer(prepare = pack, dependencies = undefined) {
  let folder;
  const consumer = {
    write(files) {
      for (const [name, text] of Object.entries(files)) {
        mkdirSync(dirname(`${consumer.path}/${name}`), { recursive: true });
        writeFileSync(`${consumer.path}/${name}`, typeof text === 'string' ? text : JSON.stringify(text));
      }
    },
    /** Lends it one of the checkout's packages. */
    link(name, as = name, within = '.') {
      const target = `${consumer.path}/${within}/node_modules/${as}`;
      mkdirSync(dirname(target), { recursive: true });
      symlinkSync(resolve('node_modules', name), target);
    },
    node: (...args) => run(process.execPath, args, consumer.path),
    /** Type-checks `files` strictly, in a folder of their own. */
    compile(name, compilerOptions, files, typescript = resolve('node_modules/typescript')) {
      const strict = { strict: true, noEmit: true, target: 'es2022', module: 'nodenext', types: [] };
      consumer.write({ [`${name}/tsconfig.json`]: { compilerOptions: { ...strict, ...compilerOptions } } });
      consumer.write(
        Object.fromEntries(Object.entries(files).map(([file, text]) => [`${name}/${file}`, text])),
      );
      return consumer.node(`${typescript}/bin/tsc`, '--project', name);
    },
  };

  beforeAll(async () => {
    folder = temporaryFolder();
    consumer.path = `${realpathSync(folder.path)}/app`;
    consumer.write({ 'package.json': { private: true, type: 'module', dependencies } });
    consumer.source = await prepare(folder.path);
    const network = dependencies ? '--prefer-offline' : '--offline';
    await run('npm', ['install', network, '--no-audit', '--no-fund', consumer.source], consumer.path);
  }, 300_000);
  afterAll(() => folder.remove());
  return consumer;
}
