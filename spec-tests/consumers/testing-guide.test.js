import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { afterwards, openStream, serve } from '../support/fixtures.js';
import { startProcess, temporaryFolder } from '../support/processes.js';

const samples = [...readFileSync('docs/testing.md', 'utf8').matchAll(/^```javascript\n([^]*?)^```/gm)].map(
  ([, code]) => code,
);
const LIBRARIES = resolve('spec-tests/consumers/node_modules');

/** Runs a test runner in an app that has these test files, and gives its report. */
async function runInApp(files, runner, ...flags) {
  const { path, remove } = temporaryFolder();
  afterwards(remove);
  mkdirSync(join(path, 'node_modules'));
  symlinkSync(resolve('.'), join(path, 'node_modules/headwater-sse'));
  for (const name of ['happy-dom', 'msw', 'vitest'])
    symlinkSync(join(LIBRARIES, name), join(path, 'node_modules', name));
  writeFileSync(join(path, 'package.json'), '{}');
  files.forEach((code, index) => writeFileSync(join(path, `${index}.test.js`), code));

  const running = startProcess(process.execPath, [runner, ...flags, '--outputFile=report.json'], {
    cwd: path,
  });
  afterwards(running.stop);
  if (await running.exited) throw new Error(running.output);
  return JSON.parse(readFileSync(join(path, 'report.json')));
}

test("the testing guide's samples pass in Vitest", async () => {
  const report = await runInApp(
    samples,
    join(LIBRARIES, 'vitest/vitest.mjs'),
    'run',
    '--reporter=json',
    '--reporter=dot',
    '--testTimeout=30000',
  );
  expect(report.numPassedTests).toBe(3);
});

test("its stub of the global fetch passes in Jest's jsdom", async () => {
  const sample = samples[1]
    .replace(/import (.*) from 'headwater-sse'/, "const $1 = require('headwater-sse')")
    .replace(/import .* from 'vitest'/, 'const vi = jest');
  const environment = `--env=${resolve('node_modules/jest-environment-jsdom/build/index.js')}`;
  const report = await runInApp(
    [sample],
    resolve('node_modules/jest/bin/jest.js'),
    environment,
    '--transform={}',
    '--json',
  );
  expect(report.numPassedTests).toBe(1);
});

test("each handler runs once in Vitest's happy-dom, whose dispatchEvent calls handlers itself", async () => {
  const { url } = await serve((_, response) => openStream(response).end('data: a\n\n'));
  const tests = `
    // @vitest-environment happy-dom
    // @vitest-environment-options { "url": "${url}" }
    import * as main from 'headwater-sse';
    import * as lite from 'headwater-sse/lite';
    import { expect, test, vi } from 'vitest';

    test('this happy-dom calls handlers itself', () => {
      const target = Object.assign(new EventTarget(), { onopen: vi.fn() });
      target.dispatchEvent(new Event('open'));
      expect(target.onopen).toHaveBeenCalledOnce();
    });

    test.each([main, lite])('each handler runs once, on the source', async ({ EventSource }) => {
      const source = new EventSource('/events', { reconnect: false });
      const calls = [];
      function handler({ type, data }) {
        calls.push(this === source && (data ?? type));
      }
      source.onopen = source.onmessage = source.onerror = handler;
      await new Promise((resolve) => source.addEventListener('error', resolve));
      source.dispatchEvent(new MessageEvent('message', { data: 'by hand' }));
      expect(calls).toEqual(['open', 'a', 'error', 'by hand']);
      expect(source.onmessage).toBe(handler);
    });

    test.each([main, lite])('what a handler throws is reported, and stops nothing', async ({ EventSource }) => {
      const others = process.listeners('uncaughtException');
      process.removeAllListeners('uncaughtException');
      const reported = new Promise((resolve) => process.once('uncaughtException', resolve));
      const source = new EventSource('/events', { reconnect: false });
      const ended = new Promise((resolve) => (source.onerror = resolve));
      source.onmessage = () => expect.fail('on purpose');
      const { message } = await reported;
      others.forEach((listener) => process.on('uncaughtException', listener));
      expect(message).toBe('on purpose');
      await ended;
    });`;
  const flags = ['run', '--reporter=json', '--reporter=dot', '--testTimeout=30000'];
  const report = await runInApp([tests], join(LIBRARIES, 'vitest/vitest.mjs'), ...flags);
  expect(report.numPassedTests).toBe(5);
});
