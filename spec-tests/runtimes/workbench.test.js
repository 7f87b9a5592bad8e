import { chromiumPath } from '../support/chromium.js';
import { runExampleServer } from '../support/example-server.js';
import { range } from '../support/fixtures.js';
import { useChromium } from '../support/pages.js';
import { describeWith } from '../support/requirements.js';

const words = (count) =>
  range(count)
    .map((index) => `w${index}.`)
    .join(' ');
const MARKUP = '<img src=x onerror="document.title=1">';

describeWith({ Chromium: chromiumPath }, 'the example pages', () => {
  const newProfile = useChromium();
  let profile, server, origin, page, trouble;
  const see = (selector, text) => page.locator(selector).filter({ hasText: text }).first().waitFor();
  const press = (name) => page.getByRole('button', { name, exact: true }).press('Enter');

  beforeEach(async () => {
    [server, profile] = await Promise.all([
      runExampleServer(),
      newProfile({ viewport: { width: 360, height: 740 } }),
    ]);
    ({ origin } = server);
    trouble = [];
    page = await profile.newPage();
    page.on('pageerror', (error) => trouble.push(error.message));
    page.on('request', (request) => request.url().startsWith(origin) || trouble.push(request.url()));
    await page.goto(origin);
    for (const client of ['#headwater', '#native']) await see(`${client} [data-field=id]`, /\d-/);
  });
  afterEach(() => expect(trouble).toEqual([]));

  test('the workbench shows both clients and its own code, and fits a phone', async () => {
    await see('#headwater [data-field=transport]', 'fetch');
    await see('[data-source="shared.js"]', 'new SharedEventSource');
    expect(await page.getAttribute('#headwater path.cpu', 'd')).toMatch(/^M[\d.]+ [\d.]+/);
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(360);
  });

  test.each([
    ['Drop the connection', 'The connection failed', 'open'],
    ['Go silent', 'heartbeatTimeout', 'open'],
    ['Answer 503', '503 Service Unavailable. Retry in 2 s', 'closed'],
    ['Expire the token', '401 Unauthorized', 'closed'],
  ])('after "%s", Headwater names the cause and loses nothing', async (button, cause, nativeState) => {
    await press(button);
    await see('#headwater .state', /retry in \d/);
    await see('#headwater .log', cause);
    await see('#headwater .log', 'replayed, none lost');
    await see('#headwater [data-field=missed]', /^0$/);
    await see('#native .state', nativeState);
    await see('#native [data-field=missed]', button.startsWith('Drop') ? /^0$/ : /^[1-9]/);
  });

  test('the token stream stays text, ends, and shows a refusal', async () => {
    await page.fill('[name=prompt]', MARKUP);
    await press('Send');
    await see('#tokens output', 'Done');
    expect(await page.textContent('#answer')).toBe(MARKUP);

    await page.fill('[name=prompt]', '');
    await press('Send');
    await see('#tokens output', /400.*prompt/);
  });

  async function ask(prompt) {
    await page.fill('[name=prompt]', prompt);
    await press('Send');
    await see('#answer', 'w1.');
  }

  test('an answer goes on after a reload, and arrives whole', async () => {
    await ask(words(50));
    await page.reload();
    await see('#tokens output', 'Done');
    expect(await page.textContent('#answer')).toBe(words(50));
    expect(server.output).not.toContain('stopped');
  });

  test('Stop ends the producer, after a reload too', async () => {
    await ask(words(1000));
    await page.reload();
    await see('#tokens output', 'Resumed');
    await see('#answer', 'w1.');
    await press('Stop');
    await see('#tokens output', 'Stopped');
    const [, made] = await server.printed(/stopped after (\d+) of 1000/);
    expect((await page.textContent('#answer')).trim()).toBe(words(Number(made)));
  });

  test('a new prompt stops the answer before it', async () => {
    await ask(words(1000));
    await page.fill('[name=prompt]', 'Something else');
    await press('Send');
    await see('#tokens output', 'Done');
    await server.printed(/stopped after \d+ of 1000/);
    expect(await page.textContent('#answer')).toBe('Something else');
  });

  test('a reload says so when the server no longer has the answer', async () => {
    await page.evaluate(() => (sessionStorage.answer = '/answers/forgotten'));
    await page.reload();
    await see('#tokens output', 'expired');
  });

  test('the task shows its progress and its result', async () => {
    await press('Start the task');
    await see('#task output', 'There are 148,933.');
    expect(await page.$eval('progress', ({ value }) => value)).toBeGreaterThan(0.5);
  });

  test('the form connects with a method, headers and a body, and lists events as text', async () => {
    await page.selectOption('[name=verb]', 'POST');
    await page.fill('[name=url]', '/tokens');
    await page.fill('[name=body]', JSON.stringify({ prompt: '<b>bold</b>' }));
    await page.fill('[name=headers]', 'no colon');
    await press('Connect');
    await see('#explorer output', 'Name: value');
    await page.fill('[name=headers]', 'Content-Type: application/json');
    await press('Connect');
    await see('#received', '[DONE]');
    expect(await page.textContent('#received')).toContain('{"token":"<b>bold</b>"}');
  });

  test('another tab follows, and leads once the first has closed', async () => {
    await see('#role', 'This tab leads');
    const first = page;
    page = await profile.newPage();
    await page.goto(`${origin}/tabs.html`);
    await see('#role', 'Another tab leads');
    await first.close();
    await see('#role', 'This tab leads');
  });

  test('the Vue page shows the feed, and disconnects', async () => {
    await page.goto(`${origin}/vue.html`);
    await see('.answer', /CPU [\d.]+%/);
    await press('Disconnect');
    await see('[role=status]', 'disconnected');
  });
});
