import * as ai from 'ai';
import { MockLanguageModelV3 } from 'ai/test';
import { chromiumPath } from '../support/chromium.js';
import { serve } from '../support/fixtures.js';
import { createModel } from '../support/model.js';
import { express, headwaterServer } from '../support/modules.js';
import { useChromium } from '../support/pages.js';
import { describeWith } from '../support/requirements.js';
import { typeErrorsIn } from '../support/type-errors.js';
import { forPage, load, samplesUnder } from './recipes.js';

const [SERVER, CLIENT] = ['Server', 'Client'].map((heading) => samplesUnder('docs/ai-sdk.md', heading)[0]);

/** The SDK leaves the state of its chat class to each framework's package. */
const CHAT = `
  import { AbstractChat, DefaultChatTransport } from 'ai';
  const state = {
    status: 'ready',
    messages: [],
    pushMessage: (message) => (state.messages = [...state.messages, message]),
    popMessage: () => (state.messages = state.messages.slice(0, -1)),
    replaceMessage: (index, message) => (state.messages = state.messages.with(index, message)),
    snapshot: (value) => structuredClone(value),
  };
  globalThis.chat = new (class extends AbstractChat {})({ id: 'one', state, transport: new DefaultChatTransport() });
  globalThis.texts = () => state.messages.map(({ parts }) => parts.map(({ text }) => text ?? '').join(''));`;

/** Answers its nth call as the nth of `models` is told to. */
function mockModel(...models) {
  async function* parts(model, { prompt, abortSignal }) {
    yield { type: 'text-start', id: '1' };
    try {
      for await (const delta of model.ask(prompt, abortSignal)) yield { type: 'text-delta', id: '1', delta };
    } catch (error) {
      if (!model.reportsErrors) throw error;
      return yield { type: 'error', error };
    }
    yield { type: 'text-end', id: '1' };
    yield { type: 'finish', finishReason: { unified: 'stop' }, usage: { inputTokens: {}, outputTokens: {} } };
  }
  return new MockLanguageModelV3({
    doStream: async (call) => ({ stream: ReadableStream.from(parts(models.shift(), call)) }),
  });
}

test('the samples type-check', () =>
  expect(typeErrorsIn([SERVER, CLIENT], 'spec-tests/consumers')).toEqual([]));

describeWith({ Chromium: chromiumPath }, "the AI SDK's recipe", () => {
  const newProfile = useChromium();
  let script, model, nextModel, server, tab;

  beforeAll(async () => {
    script = await forPage(CLIENT + CHAT, 'recipe');
    jest.spyOn(console, 'error').mockImplementation(() => {});
  });

  beforeEach(async () => {
    [model, nextModel] = [createModel(), createModel()];
    const { chatRoutes } = await load(SERVER, { ai, express, 'headwater-sse/server': headwaterServer });
    const signIn = (request, response, next) => {
      response.locals.userId = request.get('X-User') ?? 'first';
      next();
    };
    server = await serve(
      express()
        .get('/', (_, response) => response.send('<!doctype html><script src="app.js"></script>'))
        .get('/app.js', (_, response) => response.type('js').send(script))
        .use('/api/chat', signIn, chatRoutes(mockModel(model, nextModel))),
    );
    tab = await (await newProfile()).newPage();
    await tab.goto(server.url);
    await tab.evaluate('recipe.open(chat)');
    await tab.evaluate("void (globalThis.reading = chat.sendMessage({ text: 'Hello' }))");
    model.say('a', 'b');
    await see('ab');
  });

  const see = (text) => tab.waitForFunction((text) => globalThis.texts().at(-1) === text, text);
  const open = () => tab.evaluate('void (globalThis.reading = recipe.open(chat))');
  const reload = () => tab.reload().then(open);
  const outcome = () => tab.evaluate('reading.then(() => [chat.status, chat.error?.message, ...texts()])');
  const streamRoute = (init) => fetch(`${server.url}/api/chat/one/stream`, init);

  test('an answer goes on after a reload, shows once, and is asked for once', async () => {
    await reload();
    await see('ab');
    model.say('c');
    model.finish();
    expect(await outcome()).toEqual(['ready', undefined, 'Hello', 'abc']);

    await reload();
    expect(await outcome()).toEqual(['ready', undefined, 'Hello', 'abc']);
    expect([(await streamRoute()).status, model.prompts.length]).toEqual([204, 1]);
  });

  test('an answer that finishes while the page loads is shown', async () => {
    await tab.route('**/stream', async (route) => {
      const rest = await streamRoute();
      model.finish();
      await rest.text();
      await route.continue();
    });
    await reload();
    expect(await outcome()).toEqual(['ready', undefined, 'Hello', 'ab']);
  });

  test('a drop is an error, and opening the chat again reads the rest', async () => {
    server.cut();
    expect((await outcome())[0]).toBe('error');
    model.say('c');
    await open();
    await see('abc');
    model.finish();
    expect(await outcome()).toEqual(['ready', undefined, 'Hello', 'abc']);
  });

  test.each(['at once', 'after a reload'])('Stop aborts the model, %s', async (when) => {
    if (when !== 'at once') await reload().then(() => see('ab'));
    await tab.evaluate('recipe.stop(chat)');
    await model.aborted;
    expect(await outcome()).toEqual(['ready', undefined, 'Hello', 'ab']);

    await reload();
    expect(await outcome()).toEqual(['ready', undefined, 'Hello', 'ab']);
  });

  test('a Stop from elsewhere is not taken for success', async () => {
    await streamRoute({ method: 'DELETE' });
    expect(await outcome()).toEqual(['error', 'Stopped: cancelled', 'Hello', 'ab']);
  });

  test.each([
    ['reports an error', true],
    ['breaks its stream', false],
  ])('a model that %s is an error, after a reload too', async (_, reportsErrors) => {
    model.reportsErrors = reportsErrors;
    model.fail();
    expect(await outcome()).toEqual(['error', 'Stopped: failed', 'Hello', 'ab']);
    await reload();
    expect(await outcome()).toEqual(['error', 'Stopped: failed', 'Hello', 'ab']);
    expect(await (await streamRoute()).text()).not.toContain('secret');
  });

  test('a new message cancels the answer before it, and a reload resumes the new one', async () => {
    await tab.evaluate("chat.stop().then(() => void chat.sendMessage({ text: 'And?' }))");
    await model.aborted;
    nextModel.say('x');
    await see('x');
    await reload();
    await see('x');
    nextModel.finish();
    expect(await outcome()).toEqual(['ready', undefined, 'Hello', 'ab', 'And?', 'x']);
  });

  test('another user can neither read nor stop it', async () => {
    const headers = { 'X-User': 'second' };
    expect((await streamRoute({ headers })).status).toBe(204);
    await streamRoute({ method: 'DELETE', headers });
    model.finish();
    expect(await outcome()).toEqual(['ready', undefined, 'Hello', 'ab']);
  });
});
