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
  const see = (selector, text, tab = page) =>
    tab.locator(selector).filter({ hasText: text }).first().waitFor();
  const press = (name, tab = page) => tab.getByRole('button', { name, exact: true }).press('Enter');

  async function openTab() {
    const tab = await profile.newPage();
    tab.on('pageerror', (error) => trouble.push(error.message));
    tab.on('request', (request) => request.url().startsWith(origin) || trouble.push(request.url()));
    await tab.goto(origin);
    for (const client of ['#headwater', '#native']) await see(`${client} [data-field=id]`, /\d-/, tab);
    return tab;
  }

  beforeEach(async () => {
    [server, profile] = await Promise.all([
      runExampleServer(),
      newProfile({ viewport: { width: 360, height: 740 } }),
    ]);
    ({ origin } = server);
    trouble = [];
    page = await openTab();
  });
  afterEach(() => expect(trouble).toEqual([]));

  test('the workbench shows both clients and its own code, and fits a phone', async () => {
    await see('#headwater [data-field=transport]', 'fetch');
    await see('[data-source="shared.js"]', 'new SharedEventSource');
    expect(await page.getAttribute('#headwater path.cpu', 'd')).toMatch(/^M[\d.]+ [\d.]+/);
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(360);
  });

  test("a phone's first screen holds the buttons, their hints, and both clients side by side", async () => {
    const boxesOf = (selector) =>
      page.$$eval(selector, (all) => all.map((element) => element.getBoundingClientRect().toJSON()));
    const boxes = await boxesOf('.faults button, .faults span, .state, .chart, [data-field=missed]');
    expect(boxes).toHaveLength(14);
    expect(boxes.filter(({ width, right, bottom }) => !width || right > 360 || bottom > 740)).toEqual([]);
    const [ours, native] = await boxesOf('.chart');
    expect([ours.top, ours.right < native.left]).toEqual([native.top, true]);
  });

  test("a chart's scale is level with what it draws", async () => {
    // As text, because Jest would rewrite an import() in a function.
    await page.evaluate(
      "import('./workbench/chart.js').then(({ drawChart }) => void (window.drawChart = drawChart))",
    );
    const offsets = await page.$eval('#headwater .chart', (chart) => {
      // From 100% to 0% in 40 seconds.
      const readings = Array.from({ length: 81 }, (_, index) => ({ cpu: 100 - index * 1.25, memory: 0 }));
      window.drawChart(chart.querySelector('svg'), readings, 0);
      const line = chart.querySelector('.cpu').getBoundingClientRect();
      const label = (text) =>
        [...chart.querySelectorAll('span')].find((span) => span.textContent === text).getBoundingClientRect();
      const middle = ({ top, bottom }) => (top + bottom) / 2;
      return [
        line.top - middle(label('100%')),
        line.bottom - middle(label('0%')),
        line.left - label('40 s ago').left,
        line.right - label('now').right,
      ];
    });
    expect(offsets.filter((pixels) => Math.abs(pixels) > 2)).toEqual([]);
  });

  test.each([
    ['Drop the connection', 'The connection failed', 'open'],
    ['Go silent', 'heartbeatTimeout', 'open'],
    ['Answer 503', '503 Service Unavailable. Retry in 2 s', 'closed'],
    ['Expire the token', '401 Unauthorized', 'closed'],
  ])('after "%s", Headwater names the cause and loses nothing', async (button, cause, nativeState) => {
    // The countdown is on the screen so briefly that polling could miss it.
    await page.$eval('#headwater .state', (state) => {
      globalThis.countdown = new Promise((resolve) =>
        new MutationObserver(() => /retry in \d/.test(state.textContent) && resolve()).observe(state, {
          childList: true,
          characterData: true,
          subtree: true,
        }),
      );
    });
    await press(button);
    await page.evaluate('countdown');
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
    await page.waitForFunction(() => document.querySelector('progress').value === 1);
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
    await see('#role', 'This tab holds');
    const first = page;
    page = await profile.newPage();
    await page.goto(`${origin}/tabs.html`);
    await see('#role', 'Another tab holds');
    await first.close();
    await see('#role', 'This tab holds');
  });

  test('ten tabs all show the comparison, and each can run an answer and a task', async () => {
    // A tab's task may wait for nine others.
    profile.setDefaultTimeout(90_000);
    const tabs = [page];
    while (tabs.length < 10) tabs.push(await openTab());
    const inAll = (step) => Promise.all(tabs.map(step));

    // Each form's stream would last for ever.
    for (const tab of tabs) {
      await press('Connect', tab);
      await see('#received', 'cpu', tab);
    }
    await see('#explorer output', 'another tab');
    await press('Disconnect', tabs[9]);

    await inAll(async (tab, index) => {
      await tab.fill('[name=prompt]', `Tab ${index}`);
      await press('Send', tab);
      await press('Start the task', tab);
    });
    for (const [index, tab] of tabs.entries()) {
      await see('#answer', `Tab ${index}`, tab);
      await see('#task output', 'There are 148,933.', tab);
      await tab.waitForFunction(() => document.querySelector('progress').value === 1);
    }

    await press('Expire the token', tabs[9]);
    await inAll((tab) => see('#headwater .log', '401 Unauthorized', tab));
    await inAll((tab) => see('#native .state', 'closed', tab));
    await see('#elsewhere', 'another tab');

    await tabs.pop().close();
    await inAll((tab) => see('#native .state', 'open', tab));
  }, 180_000);

  test('with every spare connection in use, a tab still loads, and its answer waits and says why', async () => {
    await ask(words(1000));
    await press('Connect');
    await see('#received', 'cpu');

    const other = await openTab();
    await see('#native .log', '200 OK', other);
    await press('Drop the connection', other);
    await see('#headwater .log', 'replayed, none lost', other);
    await other.fill('[name=prompt]', 'Never sent');
    await press('Send', other);
    await see('#tokens output', 'Waiting for a free connection', other);
    await press('Stop', other);
    await see('#tokens output', 'Stopped', other);

    await other.fill('[name=prompt]', 'My turn');
    await press('Send', other);
    await see('#tokens output', 'Waiting for a free connection', other);
    await press('Stop');
    await see('#tokens output', 'Done', other);
    expect(await other.textContent('#answer')).toBe('My turn');
  });

  test('the comparison moves to another tab when the browser freezes the one that runs it', async () => {
    const other = await openTab();
    await see('#elsewhere', 'another tab', other);
    // A headless tab is always visible, and a visible tab is never frozen.
    await page.evaluate(() => document.dispatchEvent(new Event('freeze')));
    await other.locator('#elsewhere').waitFor({ state: 'hidden' });
    await page.evaluate(() => document.dispatchEvent(new Event('resume')));
    await see('#elsewhere', 'another tab');
    await other.close();
    await page.locator('#elsewhere').waitFor({ state: 'hidden' });
  });

  test('the Vue page shows the feed, and disconnects', async () => {
    await page.goto(`${origin}/vue.html`);
    await see('.answer', /CPU [\d.]+%/);
    await press('Disconnect');
    await see('[role=status]', 'disconnected');
  });
});
