import { controlsOf, SIGNED_IN_APP, testAuthorizing } from '../frameworks/authorizing.js';
import { samplesIn } from '../package/samples.js';
import { connect } from '../support/fixtures.js';
import { BUILD_TIMEOUT, filesIn, PACKAGES, sectionOf, useProject } from './project.js';
import { publish, testRecipe, testShutdown, withProbe } from './suite.js';

const section = sectionOf('docs/hosts.md', 'Cloudflare Durable Object');
const wrangler = JSON.parse(samplesIn(section, 'json')[0]);
const [binding] = wrangler.durable_objects.bindings;
const files = withProbe(filesIn(section));

const project = useProject({
  ...files,
  'tsconfig.json': {
    compilerOptions: {
      module: 'preserve',
      lib: ['es2022'],
      strict: true,
      skipLibCheck: true,
      types: ['@cloudflare/workers-types'],
    },
    include: ['src'],
  },
});

/** The recipe's wrangler.json, in workerd's own terms. */
const configWith = (flags) => `using Workerd = import "/workerd/workerd.capnp";
  const config :Workerd.Config = (
    services = [
      (name = "main", worker = (
        modules = [(name = "worker.js", esModule = embed "worker.js")],
        compatibilityDate = "${wrangler.compatibility_date}",
        compatibilityFlags = ${JSON.stringify(flags)},
        bindings = [(name = "${binding.name}", durableObjectNamespace = "${binding.class_name}")],
        durableObjectNamespaces = [(className = "${binding.class_name}", uniqueKey = "test")],
        durableObjectStorage = (inMemory = void),
      )),
      (name = "internet", network = (allow = [])),
    ],
    sockets = [(name = "http", http = (), service = "main")],
  );`;

const WORKERD = `${PACKAGES}/@cloudflare/workerd-linux-64/bin/workerd`;

async function start({ code = files[wrangler.main], port, flags = [] } = {}) {
  project.write(wrangler.main, code);
  project.write('config.capnp', configWith(flags));
  // Wrangler bundles with esbuild, and with these conditions.
  await project.run([
    `${PACKAGES}/@esbuild/linux-x64/bin/esbuild`,
    wrangler.main,
    ...['--bundle', '--minify', '--format=esm', '--outfile=worker.js'],
    ...['--conditions=workerd,worker,browser', '--external:cloudflare:*', '--external:node:async_hooks'],
  ]);
  const command = (free) => [WORKERD, 'serve', 'config.capnp', `--socket-addr=http=127.0.0.1:${free}`];
  return project.start(command, { port });
}

test('the recipe type-checks', () => project.typeCheck(), BUILD_TIMEOUT);

testRecipe(start);

describe('with a maxDuration that a test can wait for', () => {
  testShutdown(() => start({ code: files[wrangler.main].replace('300_000', '5000') }));
});

describe('a signed-in app', () => {
  const code = `${SIGNED_IN_APP}
    export class Room {
      fetch(request) {
        return current.run(request.url, () => hub.respond(request, authorize, options()));
      }
    }
    export default { fetch: (request, env) => env.ROOMS.getByName('lobby').fetch(request) };`;
  // The flag is for the app's own AsyncLocalStorage.
  testAuthorizing(async () => controlsOf(await start({ code, flags: ['nodejs_als'] })));
});

test('after a restart, a client is told that it missed events', async () => {
  const server = await start();
  const client = connect(`${server.url}/events`, { retry: 50 }, 'channel.gap');
  await client.until('open');
  await publish(server, 'before');
  await client.untilData('before');
  await server.stop();
  const successor = await start({ port: server.port });
  expect(JSON.parse((await client.until('channel.gap')).data).channel).toBe('news');
  await publish(successor, 'after');
  await client.untilData('after');
});
