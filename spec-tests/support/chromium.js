import { findProgram, startProcess, temporaryFolder } from './processes.js';

export const chromiumPath =
  process.env.CHROMIUM || findProgram('chromium', 'chromium-browser', 'google-chrome');

export const chromiumFlags = [
  '--headless',
  '--disable-gpu',
  '--disable-quic',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
  '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1',
  ...(process.getuid?.() === 0 ? ['--no-sandbox'] : []),
];

export function openInChromium(url, path = chromiumPath, extraFlags = []) {
  const profile = temporaryFolder();
  // Without a debugging port, a headless Chromium may quit once the page has loaded.
  const flags = [
    ...chromiumFlags,
    ...extraFlags,
    '--remote-debugging-port=0',
    `--user-data-dir=${profile.path}`,
  ];
  const browser = startProcess(path, [...flags, url]);
  return {
    exited: browser.exited,
    printed: browser.printed,
    stop: () => browser.stop().then(profile.remove),
  };
}
