// webpack 4 and Jest 26 ignore `exports`, and look for `headwater-sse/vue` in a folder named vue. This writes such a
// folder for each import path while the package is packed, and removes it afterwards. package.json's scripts run it.
import { mkdirSync, readFileSync, rmdirSync, rmSync, writeFileSync } from 'node:fs';
import { sep } from 'node:path';

const { exports } = JSON.parse(readFileSync('package.json', 'utf8'));
const subpaths = Object.keys(exports).filter((path) => path !== '.' && exports[path].require);

function write() {
  for (const path of subpaths) {
    const { types, node, default: fallback, 'react-native': legacy } = exports[path].require;
    const fromFolder = (file) => file && `.${file}`;
    const manifest = {
      main: fromFolder(node ?? fallback),
      browser: fromFolder(legacy),
      'react-native': fromFolder(legacy),
      types: fromFolder(types),
    };
    mkdirSync(path, { recursive: true });
    writeFileSync(`${path}/package.json`, `${JSON.stringify(manifest, null, 2)}\n`);
  }
}

function remove() {
  for (const path of subpaths) {
    rmSync(`${path}/package.json`);
    rmdirSync(path);
  }
}

/** For a git URL, npm runs `prepare` and not `prepack`. It also runs `prepare` at each install in a checkout. */
function writeIfDependency() {
  const project = process.env.npm_config_local_prefix ?? process.env.INIT_CWD ?? process.cwd();
  if (!(project + sep).startsWith(process.cwd() + sep)) write();
}

({ write, remove, 'write-if-dependency': writeIfDependency })[process.argv[2]]();
