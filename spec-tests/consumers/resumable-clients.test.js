import { setTimeout as sleep } from 'node:timers/promises';
import { chromiumPath } from '../support/chromium.js';
import { afterwards, serve } from '../support/fixtures.js';
import { createModel, producerOf } from '../support/model.js';
import { express, headwaterRedis, headwaterServer } from '../support/modules.js';
import { useChromium } from '../support/pages.js';
import { connectRedis, redisServer, startRedis } from '../support/redis.js';
import { describeWith } from '../support/requirements.js';
import { forPage, load, samplesUnder } from './recipes.js';

const PAGE = 'docs/resumable-streams.md';
const NATIVE = "The browser's EventSource";
/** Each client's answer has its index here for a key. */
const CLIENTS = ['streamEvents', 'EventClient', 'fetchEventSource', NATIVE];
const KEYS = Object.keys(CLIENTS);

/** Each client's sample, as a module with `readAnswer`. That of `streamEvents` is a script for Node. */
function recipeOf(client) {
  if (client !== 'streamEvents') return samplesUnder(PAGE, client).at(-1);
  const [options] = /\{\n[^]*\}(?=\);)/.exec(samplesUnder(PAGE, 'A server and a client')[1]);
  return `
    import { streamEvents } from 'headwater-sse';
    export async function readAnswer(url, body, onToken) {
      for await (const { type, data } of streamEvents(url, { ...${options}, body }))
        if (type === 'message') onToken(JSON.parse(data).token);
    }`;
}

/** The options that the page gives the server for the browser's class. */
async function documentedOptions() {
  const ResumableStreams = function (options) {
    return options;
  };
  return (await load(samplesUnder(PAGE, NATIVE)[0], { 'headwater-sse/server': { ResumableStreams } }))
    .answers;
}

/** As one process of a server has them, with a connection to Redis of its own. */
async function startStreams(redis, options) {
  const client = await connectRedis(redis);
  const store = new headwaterRedis.RedisStore(client);
  const streams = new headwaterServer.ResumableStreams({
    store,
    stream: { retry: 20 },
    onError() {},
    ...options,
  });
  afterwards(() => void streams.close());
  return Object.assign(streams, { crash: () => client.destroy() });
}

/** Ends a producer's process, and its leases at once: one short enough to wait for could run out too soon. */
async function crashAndRunOut(streams, redis) {
  streams.crash();
  for (const key of KEYS) await redis.command('HSET', `headwater:stream:${key}:state`, 'lease', 0);
}

/** Serves `api.streams`. A request that resumes first passes through `api.onResume`. */
async function startApi(streams) {
  const api = {
    streams,
    models: KEYS.map(createModel),
    requests: 0,
    onResume: (_key, _response, go) => go(),
  };
  const app = express()
    .get('/', (_, response) => response.send('<!doctype html>'))
    .all('/answers/:key', express.text(), (request, response) => {
      const {
        method,
        body,
        params: { key },
      } = request;
      response.set({ 'Access-Control-Allow-Origin': '*', 'Access-Control-Allow-Headers': 'Last-Event-ID' });
      if (method === 'OPTIONS') return response.sendStatus(204);
      api.requests++;
      const produce = method === 'POST' ? producerOf(api.models[key], body) : null;
      const go = (from = api.streams) => from.serve(request, response, key, produce);
      return request.get('Last-Event-ID') ? api.onResume(key, response, go) : go();
    });
  return Object.assign(api, await serve(app));
}

/** In the page: starts each recipe. */
function readAll([origin, keys]) {
  globalThis.tokens = keys.map(() => []);
  globalThis.outcomes = keys.map((key) =>
    globalThis[`recipe${key}`]
      .readAnswer(`${origin}/answers/${key}`, 'Hello', (token) => globalThis.tokens[key].push(token))
      .then(
        () => 'done',
        ({ status, body, message }) => (status ? `${status} ${body}` : message),
      ),
  );
}

function expectedOutcome(client, ending, hasLastEvent) {
  if (ending === 'done') return 'done';
  if (client !== NATIVE) return `410 {"state":"${ending}"}`;
  return hasLastEvent && ending !== 'expired' ? `Stopped: ${ending}` : 'The answer is not available.';
}

describeWith({ Chromium: chromiumPath, Redis: redisServer }, "each client's recipe", () => {
  const newProfile = useChromium();
  let script;
  beforeAll(async () => {
    const bundles = CLIENTS.map((name, key) => forPage(recipeOf(name), `recipe${key}`));
    script = (await Promise.all(bundles)).join('\n');
  });

  async function openPage(origin) {
    const tab = await (await newProfile()).newPage();
    await tab.goto(origin);
    await tab.addScriptTag({ content: script });
    return tab;
  }

  const cases = ['done', 'failed', 'cancelled', 'lost', 'expired']
    .flatMap((ending) =>
      ['no trouble', 'a drop', 'a broken-off response'].map((trouble) => [ending, trouble]),
    )
    // A stream cannot expire while it is being read.
    .filter(([ending, trouble]) => ending !== 'expired' || trouble !== 'no trouble');

  describe.each([
    ['on the same origin', false, false],
    ['on the same origin, with a lastEvent', false, true],
    ['across origins', true, false],
    ['across origins, with a lastEvent', true, true],
  ])('%s', (_, isCrossOrigin, hasLastEvent) => {
    test.each(cases)('stops at %s, after %s', async (ending, trouble) => {
      const redis = await startRedis();
      const options = {
        ...(hasLastEvent && (await documentedOptions())),
        ...(ending === 'expired' && { ttl: 1 }),
      };
      const [first, second, doomed] = await Promise.all([1, 2, 3].map(() => startStreams(redis, options)));
      const api = await startApi(first);
      const { models } = api;
      const tab = await openPage((isCrossOrigin ? await startApi() : api).url);
      const untilAllHave = (count) =>
        tab.waitForFunction((count) => globalThis.tokens.every(({ length }) => length >= count), count);

      if (ending === 'lost')
        for (const key of KEYS) await doomed.start(key, producerOf(models[key], 'Hello'));
      await tab.evaluate(readAll, [api.url, KEYS]);
      for (const model of models) model.say('a', 'b');
      await untilAllHave(2);

      const resumed = new Set();
      api.onResume = async (key, _response, go) => {
        const isFirst = !resumed.has(key);
        resumed.add(key);
        // A process that is closing breaks off a new response too.
        if (isFirst && trouble === 'a broken-off response') return go(first);
        while (ending === 'expired' && (await second.state(key))) await sleep(10);
        return go(second);
      };
      if (trouble === 'a drop') api.cut();
      if (trouble === 'a broken-off response') void first.close();

      for (const model of models) model.say('c');
      if (ending !== 'expired') await untilAllHave(3);
      if (ending === 'lost') await crashAndRunOut(doomed, redis);
      else if (ending === 'cancelled') await Promise.all(KEYS.map((key) => second.cancel(key)));
      else for (const model of models) model[ending === 'failed' ? 'fail' : 'finish']();

      expect(await tab.evaluate('Promise.all(outcomes)')).toEqual(
        CLIENTS.map((client) => expectedOutcome(client, ending, hasLastEvent)),
      );
      if (trouble !== 'no trouble') expect(resumed.size).toBe(CLIENTS.length);
      // No event shows that a client has stopped. One that had not would be back within the server's 100 ms.
      const { requests } = api;
      await sleep(200);
      expect(api.requests).toBe(requests);
      expect(await tab.evaluate('tokens')).toEqual(
        KEYS.map(() => (ending === 'expired' ? ['a', 'b'] : ['a', 'b', 'c'])),
      );
      expect(models.map(({ prompts }) => prompts)).toEqual(KEYS.map(() => ['Hello']));
    });
  });

  test("rides out a proxy's 502, except on the browser's class", async () => {
    const api = await startApi(await startStreams(await startRedis()));
    const tab = await openPage(api.url);
    await tab.evaluate(readAll, [api.url, KEYS]);
    for (const model of api.models) model.say('a');
    await tab.waitForFunction('tokens.every(({ length }) => length)');

    const refused = new Set();
    api.onResume = (key, response, go) =>
      refused.has(key) ? go() : refused.add(key) && response.sendStatus(502);
    api.cut();
    for (const model of api.models) model.finish();
    expect(await tab.evaluate('Promise.all(outcomes)')).toEqual([
      'done',
      'done',
      'done',
      'The answer is not available.',
    ]);
    expect(refused.size).toBe(4);
  });
});
