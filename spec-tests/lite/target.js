import { readFile } from 'node:fs/promises';
import { scenariosFor } from '../suite/index.js';
import { testTarget } from '../support/targets.js';
import { liteDeviationsOf } from './deviations.js';

/** The main import's scenarios that use only the lite edition's options. */
const SHARED = [
  'null stands for no option, and unknown options are ignored',
  'a source can be read and closed through a Proxy',
  'a flood does not starve timers',
  'close() while headers() is pending sends nothing',
  'a headers() that rejects after close() is silent',
  'headers can be a Headers',
  'a headers function is called before each attempt, and may be async',
  'lastEventId is only the initial id',
  'a Last-Event-ID header is only the initial id',
  'a Last-Event-ID from headers() is only the initial id',
  'an id that cannot be a header goes in the query',
  'the retry field lasts across connections',
  'reconnect: false closes at the first end',
  'a redirect with no Location reports its status',
  'a headers() that fails is a request error',
  'no message holds a token',
  'streamEvents: events have a type, data and the last id',
  'streamEvents: nothing is sent before the loop starts, nor again after a clean end',
  'streamEvents: an end inside an event, or before the endMarker, is truncated',
  'streamEvents: break frees the socket',
  'streamEvents: an abort throws its reason, while waiting or before the start',
];

/** Runs the standard's scenarios, and those of the lite edition's options, as `testTarget` does. */
export function testLite({ name, where, inWorker, launch }) {
  const platform = `${where} promises signals fetch-api`;
  const traits = `${platform} headwater library lite fetch`;
  const standard = scenariosFor(platform.split(' '));
  const all = scenariosFor(traits.split(' '));
  const missing = SHARED.filter((title) => !all.some((each) => each.name === title));
  if (missing.length) throw new Error(`The suite has no such scenarios: ${missing.join('; ')}`);

  testTarget({
    name: `lite, ${name}`,
    traits,
    launch,
    scenarios: all.filter(
      (each) => standard.includes(each) || SHARED.includes(each.name) || each.name.startsWith('lite: '),
    ),
    deviations: liteDeviationsOf(name, traits.split(' ')),
    fileAt: (path, settings) => pageFileAt(path, settings, inWorker),
  });
}

/** A page loads the file in dist-umd/ as a module, and so does a worker. */
function pageFileAt(path, settings, inWorker) {
  switch (path) {
    case '/':
      return inWorker
        ? '<!doctype html><script>const worker = new Worker("/main.js", { type: "module" });</script>'
        : '<!doctype html><script type="module" src="/main.js"></script>';
    case '/main.js':
      return mainModule(settings) + 'run();';
    case '/library.js':
      return readFile('dist-umd/lite.min.js');
  }
}

/** A module that defines `run()`, given `library.js` and `suite.js` beside it. */
export const mainModule = (settings) => `
  import * as library from './library.js';
  import './suite.js';
  const run = () => Suite.runSuite(library, ${JSON.stringify(settings)});`;
