import { chromiumPath } from '../support/chromium.js';
import { describeWith } from '../support/requirements.js';
import { useWorkbench, words } from '../support/workbench.js';

const MARKUP = '<img src=x onerror="document.title=1">';

describeWith({ Chromium: chromiumPath }, 'the example pages', () => {
  const workbench = useWorkbench();
  const { see, press, ask, open, openTab, record } = workbench;
  let profile, server, origin, page;
  beforeEach(() => void ({ profile, server, origin, page } = workbench));

  test('the workbench shows both clients and its own code, and fits a phone', async () => {
    await see('#headwater [data-field=transport]', 'fetch');
    await see('[data-source="shared.js"]', 'new SharedEventSource');
    expect(await page.getAttribute('#headwater path.cpu', 'd')).toMatch(/^M[\d.]+ [\d.]+/);
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(360);
  });

  test("a phone's first screen holds the buttons, their hints, and both clients side by side", async () => {
    const boxesOf = (selector) =>
      page.$$eval(selector, (all) => all.map((element) => element.getBoundingClientRect().toJSON()));
    const boxes = await boxesOf('.faults button, .faults p, .state, .chart, [data-field=missed], header p');
    expect(boxes).toHaveLength(17);
    expect(boxes.filter(({ width, right, bottom }) => !width || right > 360 || bottom > 740)).toEqual([]);
    const [ours, native] = await boxesOf('.chart');
    expect([ours.top, ours.right < native.left]).toEqual([native.top, true]);
  });

  test.each(['/', '/tabs.html', '/vue.html', '/legacy.html'])(
    'on a phone, %s has no text under 12 px, and nothing to tap under 44 px',
    async (path) => {
      await page.goto(origin + path);
      await see('.log li, .answer, #cpu', /\d/);
      const faults = await page.$$eval('body *', (elements) =>
        elements.flatMap((element) => {
          const { width, height, right } = element.getBoundingClientRect();
          if (!element.checkVisibility()) return [];
          const isTiny = parseFloat(getComputedStyle(element).fontSize) < 12;
          const isControl = element.matches('a, button, summary, input, select, textarea');
          const isHardToTap = isControl && (Math.min(width, height) < 44 || right > innerWidth);
          return isTiny || isHardToTap ? element.outerHTML.slice(0, 80) : [];
        }),
      );
      expect(faults).toEqual([]);
    },
  );

  test("a chart's scale is level with what it draws", async () => {
    // As text, because Jest would rewrite an import() in a function.
    await page.evaluate(
      "import('./workbench/chart.js').then(({ drawChart }) => void (window.drawChart = drawChart))",
    );
    const offsets = await page.$eval('#headwater .chart', (chart) => {
      // From 100% to 0% in 40 seconds.
      const readings = Array.from({ length: 81 }, (_, index) => ({
        time: index * 500,
        cpu: 100 - index * 1.25,
        memory: 0,
      }));
      window.drawChart(chart.querySelector('svg'), readings, 40_000);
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
    const [states, pending, missed] = await Promise.all(
      ['.state', '[data-field=pending]', '[data-field=missed]'].map((part) => record(`#headwater ${part}`)),
    );
    await press(button);
    await see('#headwater .log', cause);
    await see('#headwater .log', 'replayed, none lost');
    await see('#headwater [data-field=pending]', /^0$/);
    expect(await states()).toContainEqual(expect.stringMatching(/^retry in \d/));
    expect(await missed()).toEqual(['0']);
    // A drop may be over before a reading is overdue.
    if (!button.startsWith('Drop')) expect((await pending()).length).toBeGreaterThan(1);
    await see('#native .state', nativeState);
    await see('#native [data-field=missed]', button.startsWith('Drop') ? /^0$/ : /^[1-9]/);
  });

  test('after a fault in a second tab, which strikes before the first reading, both tabs count what native misses', async () => {
    const tabs = [page, await openTab()];
    for (const button of ['Go silent', 'Answer 503', 'Expire the token']) {
      // Each press is in the tab that does not run the clients, so it restarts them.
      const [tab] = tabs.reverse();
      await press(button, tab);
      for (const each of tabs) {
        await see('#native .log', `▸ ${button}`, each);
        await see('#native [data-field=missed]', /^([4-9]|\d\d+)$/, each);
        expect(await each.getAttribute('#native path.missed', 'd')).toContain('H600');
      }
    }
  });

  test('"Go silent" during a reconnect says so, and silences the next connections', async () => {
    // Both clients are kept away until the fault has reached the server.
    await page.route('**/visitors/*/events*', (route) => route.abort());
    await press('Drop the connection');
    for (const id of ['#headwater', '#native']) await see(`${id} .log`, 'Retry');
    await press('Go silent');
    for (const id of ['#headwater', '#native']) await see(`${id} .log`, 'will strike its next connection');
    await page.unrouteAll();
    await see('#headwater .log', 'heartbeatTimeout');
    await see('#native [data-field=missed]', /^([4-9]|\d\d+)$/);
    expect(await page.textContent('#native .state')).toBe('open');
  });

  test('behind a buffering proxy Headwater polls and native gets nothing, and without it both stream again', async () => {
    const missed = await record('#headwater [data-field=missed]');
    const polls = [];
    page.on('response', (response) => response.url().includes('ssePoll=1') && polls.push(response));
    await press('Add a buffering proxy');
    await see('#behind-proxy', 'a stream never ends');
    await see('#headwater .state', 'open, polling');
    await see('#native .state', 'open');
    const ids = await Promise.all(['#headwater', '#native'].map((id) => record(`${id} [data-field=id]`)));
    while (polls.length < 4) await page.waitForEvent('response');
    expect([(await ids[0]()).length > 1, (await ids[1]()).length]).toEqual([true, 1]);
    await see('#native [data-field=pending]', /^[1-9]/);

    await press('Remove the proxy');
    await see('#headwater .state', 'open, streaming');
    await see('#native .log', 'replayed, none lost');
    const pollCount = polls.length;
    const last = await page.textContent('#headwater [data-field=id]');
    await page.locator('#headwater [data-field=id]', { hasNotText: last }).waitFor();
    for (const field of ['pending', 'missed']) await see(`#native [data-field=${field}]`, /^0$/);
    expect([polls.length, await missed(), await page.isVisible('#behind-proxy')]).toEqual([
      pollCount,
      ['0'],
      false,
    ]);
  });

  test('a tab that only watches explains the proxy too', async () => {
    const other = await openTab();
    await press('Add a buffering proxy');
    await see('#behind-proxy', 'a stream never ends', other);
    await press('Remove the proxy');
    await other.locator('#behind-proxy').waitFor({ state: 'hidden' });
  });

  test('a proxy that is removed before the reconnect breaks no later connection', async () => {
    await page.route('**/visitors/*/events*', (route) => route.abort());
    await press('Add a buffering proxy');
    await see('#headwater .log', 'Retry');
    await press('Remove the proxy');
    await page.locator('#behind-proxy').waitFor({ state: 'hidden' });
    const responses = [];
    page.on('response', (response) => /events$/.test(response.url()) && responses.push(response));
    await page.unrouteAll();
    await see('#headwater .log', 'none lost');
    const last = await page.textContent('#headwater [data-field=id]');
    await page.locator('#headwater [data-field=id]', { hasNotText: last }).waitFor();
    expect(responses).toHaveLength(1);
  });

  test('once the native client has closed, no hint says that it reconnects', async () => {
    const hints = () => page.locator('.faults p').allInnerTexts();
    const atFirst = await hints();
    expect(atFirst.join()).not.toContain('has closed for good');
    await press('Answer 503');
    await see('#native .state', 'closed');
    await see('#headwater .log', 'none lost');
    expect(await hints()).toEqual(
      Array(5).fill(expect.stringMatching(/^[^.]*\. Native has closed for good\.$/)),
    );

    await press('Drop the connection');
    await page.locator('#headwater .log li', { hasText: 'none lost' }).nth(1).waitFor();
    expect(await page.textContent('#native .state')).toBe('closed');
    await see('#native .log', 'It has closed, so that did nothing.');

    // A fault in another tab restarts both clients there.
    const other = await openTab();
    expect(await other.locator('.faults p').allInnerTexts()).toEqual(atFirst);
    await press('Restart both');
    await see('#native .state', 'open');
    expect(await hints()).toEqual(atFirst);
  });

  test('the token stream stays text, and ends', async () => {
    await page.fill('[name=prompt]', MARKUP);
    await press('Send');
    await see('#tokens output', 'Done');
    expect(await page.textContent('#answer')).toBe(MARKUP);
  });

  test.each([
    ['an empty box', '', 'Type some text first.'],
    ['a box of spaces', ' \n ', 'Type some text first.'],
    ['more text than the server takes', 'x'.repeat(110_000), 'That is too much text. Send less.'],
  ])('sending %s gives a plain message', async (_, text, message) => {
    await page.fill('[name=prompt]', text);
    await press('Send');
    await see('#tokens output', new RegExp(`^${message}$`));
  });

  test.each([
    ['Done', 5],
    ['Stopped', 1000],
  ])('an answer that is "%s" stays after each reload, with its prompt', async (outcome, length) => {
    await ask(words(length));
    if (outcome === 'Stopped') await press('Stop');
    await see('#tokens output', outcome);
    const text = await page.textContent('#answer');
    for (let reloads = 0; reloads < 2; reloads++) {
      await page.reload();
      await see('#tokens output', outcome);
      expect([await page.textContent('#answer'), await page.inputValue('[name=prompt]')]).toEqual([
        text,
        words(length),
      ]);
    }
  });

  test('an answer goes on after a reload, and arrives whole', async () => {
    await ask(words(50));
    await page.reload();
    await see('#tokens output', 'Done');
    expect(await page.textContent('#answer')).toBe(words(50));
    expect(await page.inputValue('[name=prompt]')).toBe(words(50));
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
    expect(words(Number(made))).toContain((await page.textContent('#answer')).trim());
  });

  test('Stop shows at once in a reloaded tab that waits for a connection, and ends the producer', async () => {
    await ask(words(1000));
    for (const [length, status] of [
      [999, 'Streaming'],
      [998, 'Waiting for a free connection'],
    ]) {
      const tab = await openTab();
      await tab.fill('[name=prompt]', words(length));
      await press('Send', tab);
      await see('#tokens output', status, tab);
    }
    await page.reload();
    await see('#tokens output', 'Waiting for a free connection');
    await press('Stop');
    expect(await page.textContent('#tokens output')).toBe('Stopped');
    await server.printed(/stopped after \d+ of 1000/);
  });

  test('Stop while offline cancels the answer once the page is online', async () => {
    await ask(words(1000));
    await profile.setOffline(true);
    await press('Stop');
    await see('#tokens output', 'will be told when it is back');
    expect(server.output).not.toContain('stopped');
    await profile.setOffline(false);
    await server.printed(/stopped after \d+ of 1000/);
    await see('#tokens output', /^Stopped$/);
  });

  test('a new prompt stops the answer before it, also if that takes until after a reload', async () => {
    await ask(words(1000));
    await page.route('**/answers/*', (route) =>
      route.request().method() === 'DELETE' ? route.abort() : route.continue(),
    );
    await page.fill('[name=prompt]', 'Something else');
    await press('Send');
    await see('#tokens output', 'Done');
    await page.goto(`${origin}/tabs.html`);
    await page.unrouteAll();
    expect(server.output).not.toContain('stopped');
    await page.goto(origin);
    await see('#tokens output', 'Done');
    await server.printed(/stopped after \d+ of 1000/);
    expect(await page.textContent('#answer')).toBe('Something else');
  });

  test('a reload says so when the server no longer has the answer', async () => {
    await page.evaluate(() => (sessionStorage.answer = '/answers/forgotten'));
    await page.reload();
    await see('#tokens output', 'The answer was lost');
  });

  test('the task shows its progress, and a full bar with its result even if the progress is late', async () => {
    const progress = () => page.$eval('progress', ({ value }) => value);
    await press('Start the task');
    await page.waitForFunction(() => document.querySelector('progress').value % 1 > 0);
    await see('#task output', 'There are 148,933.');

    // Without the cookie, the progress goes to another visitor's channel.
    await profile.clearCookies();
    await press('Start the task');
    expect(await progress()).toBe(0);
    await see('#task output', 'There are 148,933.');
    expect(await progress()).toBe(1);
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
    const other = await open('/tabs.html');
    await see('#role', 'Another tab holds', other);
    await page.close();
    await see('#role', 'This tab holds', other);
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
      expect(await tab.$eval('progress', ({ value }) => value)).toBe(1);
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

  test('with the ES5 page in seven tabs, one reads the feed, the others say why not, and the site works', async () => {
    await press('Connect');
    await see('#received', 'cpu');
    await ask(words(1000));

    const tabs = [];
    while (tabs.length < 7) tabs.push(await open('/legacy.html'));
    await see('#explorer output', 'another tab');
    for (const tab of tabs.slice(0, -1)) await see('#state', 'paused, because another tab', tab);
    await see('#state', /open, over|waiting for a free connection/, tabs[6]);

    await press('Stop');
    await see('#tokens output', 'Stopped');
    await see('#state', 'open, over', tabs[6]);
    const other = await openTab();
    await press('Start the task', other);
    await see('#task output', 'There are 148,933.', other);

    await press('Read the feed in this tab', tabs[0]);
    await see('#state', 'open, over', tabs[0]);
    await see('#state', 'paused', tabs[6]);
  }, 120_000);

  test('the Vue page shows the feed, and disconnects', async () => {
    await page.goto(`${origin}/vue.html`);
    await see('.answer', /CPU [\d.]+%/);
    await press('Disconnect');
    await see('[role=status]', 'disconnected');
  });
});
