import { readFile } from 'node:fs/promises';
import { json } from 'node:stream/consumers';
import { deviationsOf } from '../suite/deviations.js';
import { createLog } from '../suite/context.js';
import { scenariosFor } from '../suite/index.js';
import { startScriptedServer } from './scripted-server.js';
import { suiteBundle } from './suite-bundle.js';

/**
 * Runs the shared suite in one runtime, and makes a test of each scenario. The traits of a target:
 *
 * - `headwater`: our class, not the native one. `node`, `fetch` or `xhr`: its transport.
 * - `library`: the whole of the main import is there. With `lite`, the lite edition is there in its place.
 * - `browser`: it has an origin, CORS and cookies, or else it is `server-side`. `window`: and a page.
 * - `react-native`: its globals, over the stand-in for a device in ../react-native/device/.
 * - `promises`, `signals`, `fetch-api`: native Promise; AbortController; Headers, Blob and their kin.
 *
 * `launch(url, settings)` starts the runtime on the page at `url`, which loads `script`. Outside a
 * browser, it runs the source at `url`/suite.js and then `Suite.runSuite(library, settings)`.
 * A target may bring its own `scenarios` and `deviations`, and a `fileAt(path, settings)` for its own page.
 */
export function testTarget({ name, traits: traitList, transport, script, inWorker, launch, ...own }) {
  const traits = traitList.split(' ');
  const known = own.deviations ?? deviationsOf(name, traits);
  const neverComes = Object.fromEntries(known.map((each) => [each.scenario, each.neverComes]));
  // `SCENARIO=pattern` narrows a run down.
  const only = new RegExp(process.env.SCENARIO ?? '');
  const names = (own.scenarios ?? scenariosFor(traits))
    .map((scenario) => scenario.name)
    .filter(
      (each) => only.test(each) && !known.some(({ scenario, crashes }) => crashes && scenario === each),
    );

  if (!names.length) return;

  describe(name, () => {
    const results = createLog();
    let server, runtime, ended;

    beforeAll(async () => {
      server = await startScriptedServer(async (request, response) => {
        if (request.url === '/results') {
          results.add(await json(request));
          server.dropHeld();
          return response.end('null');
        }
        const body = await (own.fileAt?.(request.url, settings) ??
          fileAt(request.url, { script, inWorker, settings }));
        response.writeHead(body ? 200 : 404, { 'Content-Type': contentTypeOf(request.url) }).end(body);
      });
      const { origin, otherOrigin } = server;
      const settings = { origin, otherOrigin, transport, traits, neverComes, names };
      runtime = await launch(origin, settings);
      ended = runtime.printed(/(?!)/).catch((error) => error.message);
    });

    afterAll(() => Promise.all([runtime?.stop(), server?.close()]));

    async function outcomeOf(scenario) {
      // A runtime that hangs is stopped, so that the rest fail at once.
      const watchdog = setTimeout(runtime.stop, 40_000);
      const result = await Promise.race([results.nth(1, (each) => each.name === scenario), ended]);
      clearTimeout(watchdog);
      if (!result.outcome) throw new Error(result);
      return result.outcome;
    }

    for (const scenario of names) {
      const deviation = known.find((each) => each.scenario === scenario);
      if (deviation) {
        const failure = deviation.fails ?? `It waited in vain for ${deviation.neverComes}.`;
        test(`deviates: ${scenario}`, async () => expect(await outcomeOf(scenario)).toMatch(failure));
      } else {
        test(scenario, async () => expect(await outcomeOf(scenario)).toBe('passed'));
      }
    }
  });
}

function contentTypeOf(path) {
  return `${path === '/' ? 'text/html' : 'text/javascript'}; charset=utf-8`;
}

function fileAt(path, { script, inWorker, settings }) {
  const run = `Suite.runSuite(self.Headwater || { EventSource: EventSource }, ${JSON.stringify(settings)});`;
  switch (path) {
    case '/':
      return inWorker
        ? '<!doctype html><script>var worker = new Worker("/worker.js");</script>'
        : `<!doctype html><script src="/library.js"></script><script src="/suite.js"></script>
           <script>onload = function () { ${run} };</script>`;
    case '/worker.js':
      return `importScripts('/library.js', '/suite.js'); ${run}`;
    case '/library.js':
      return script ? readFile(`dist-umd/${script}.min.js`) : ';';
    case '/suite.js':
      return suiteBundle();
  }
}
