import { readFileSync } from 'node:fs';
import { chromium } from 'playwright-core';
import { chromiumFlags, chromiumPath } from './chromium.js';
import { afterwards } from './fixtures.js';

/** One Chromium for the enclosing `describe`. Gives the function that makes a profile for a test. */
export function useChromium(launchOptions) {
  let browser;
  beforeAll(async () => {
    const args = chromiumFlags.filter((flag) => flag !== '--headless');
    browser = await chromium.launch({ executablePath: chromiumPath, args, ...launchOptions });
  });
  afterAll(() => browser.close());

  return async (options) => {
    const context = await browser.newContext(options);
    afterwards(() => context.close());
    return context;
  };
}

/** Wraps a request handler, so that `/` is an empty page with the global `Headwater`, and a `script`. */
export function withLibraryPage(handler, script = '') {
  const page = `<!doctype html><script>${readFileSync('dist-umd/headwater.min.js')}\n${script}</script>`;
  return (request, response) =>
    request.url === '/'
      ? response.writeHead(200, { 'Content-Type': 'text/html; charset=utf-8' }).end(page)
      : handler(request, response);
}
