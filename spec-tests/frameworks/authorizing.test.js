import { once } from 'node:events';
import { connect } from 'node:http2';
import { Readable } from 'node:stream';
import typescript from 'typescript';
import { afterwards } from '../support/fixtures.js';
import { controlsOf, SIGNED_IN_APP, testAuthorizing } from './authorizing.js';
import { sampleUnder, useProject } from './project.js';

const compilerOptions = { target: 'es2022', module: 'es2022' };

/** Makes the changes that docs/frameworks.md describes for a hub. */
const withHub = (recipe) =>
  recipe
    .replace(/news\.subscribe\(createEventStream\((.*?)\)\)/, 'hub.serve($1, authorize, options())')
    .replace(/createEventResponse\(([\w.]+),[^]*?\}\)/, 'await hub.respond($1, authorize, options())')
    .replace("'/events', (context)", "'/events', async (context)");

const ON_EXPRESS = 'app.use((request, _, next) => current.run(request.url, next));';

describe.each([
  ['Express 4', 'Express', ON_EXPRESS, 'express4'],
  ['Express 5', 'Express', ON_EXPRESS, 'express'],
  [
    'Fastify',
    'Fastify',
    "app.addHook('onRequest', ({ url }, _, done) => current.run(url, done));",
    'express',
  ],
  ['Koa', 'Koa', 'app.use(({ url }, next) => current.run(url, next));', 'express'],
  ['hono', 'hono', 'app.use(({ req }, next) => current.run(req.url, next));', 'express'],
])('%s', (_, heading, middleware, express) => {
  const project = useProject(express);
  const recipe = withHub(sampleUnder('docs/frameworks.md', heading)).replace(
    /^const app = .*/m,
    `$&${middleware}`,
  );
  const code = typescript.transpile(SIGNED_IN_APP + recipe, compilerOptions);

  testAuthorizing(async () => controlsOf(await project.start(code)), {
    expectedHeaders: {
      'access-control-allow-origin': 'https://app.example',
      'access-control-allow-credentials': 'true',
      'set-cookie': expect.stringMatching(/^(seen|session)/),
    },
  });
});

describe('node:http2', () => {
  const project = useProject();

  /** A `fetch` whose requests all share one connection, so that a stream which broke it would end the others. */
  function fetchOver(session) {
    return async (url, { headers, signal } = {}) => {
      const { pathname, search } = new URL(url);
      const lines = Object.fromEntries(new Headers(headers));
      const stream = session
        .request({ ':path': pathname + search, ...lines }, { signal })
        .on('error', () => {});
      const [{ ':status': status, ...received }] = await once(stream, 'response');
      const body = status === 204 ? null : Readable.toWeb(stream);
      return new Response(body, { status, headers: Object.entries(received) });
    };
  }

  testAuthorizing(async () => {
    const server = await project.start(`${SIGNED_IN_APP}
      import { createServer } from 'node:http2';
      createServer((request, response) =>
        current.run(request.url, () => hub.serve(request, response, authorize, options())),
      ).listen(3000, '127.0.0.1');`);
    const session = connect(server.url);
    afterwards(() => session.destroy());
    return controlsOf(server, fetchOver(session));
  });
});
