import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { brotliDecompressSync } from 'node:zlib';
import { chromiumFlags, openInChromium } from '../support/chromium.js';
import { findProgram, startProcess, temporaryFolder } from '../support/processes.js';
import { builds, programOf } from './conda-forge.js';

export const PACKAGES = 'spec-tests/runtimes/node_modules';

export const firefox = findProgram('firefox-esr', 'firefox');
export const xvfb = findProgram('xvfb-run');
export const webkit = readdirSync('/usr/lib')
  .map((folder) => `/usr/lib/${folder}/webkit2gtk-4.1/MiniBrowser`)
  .find(existsSync);

export function openInPhantom(url) {
  // Its OpenSSL cannot read the configuration of a newer one.
  const env = { OPENSSL_CONF: '/dev/null' };
  return startProcess(programOf(builds.phantomjs), ['spec-tests/runtimes/phantom.js', url], { env });
}

/** Neither Debian 12 nor conda-forge has a Chromium this old. */
export function openInChromium64(url) {
  const path = `${PACKAGES}/chrome-aws-lambda/bin/chromium`;
  if (!existsSync(path))
    writeFileSync(path, brotliDecompressSync(readFileSync(`${path}.br`)), { mode: 0o755 });
  return openInChromium(url, path, ['--single-process', '--no-zygote']);
}

export const openInChromium56 = (url) =>
  startAtHome((_, env) => {
    const script = [programOf(builds.chromium56), 'spec-tests/runtimes/qt-web-engine.py'];
    const flags = chromiumFlags.filter((flag) => flag !== '--headless');
    // The sandbox is older than the system calls that Debian 12's C library makes.
    return startProcess(xvfb, ['-a', ...script, url, ...flags, '--no-proxy-server'], {
      env: { ...env, QTWEBENGINE_DISABLE_SANDBOX: '1' },
    });
  });

/** wkhtmltoimage keeps a page running until its `window.status` says to take the picture, which it never does. */
export const openInWebKit534 = (url) =>
  startAtHome((home, env) => {
    const flags = ['--window-status', 'never', '--no-stop-slow-scripts', '--debug-javascript'];
    return startProcess(programOf(builds.webkit534), [...flags, url, `${home}/page.png`], { env });
  });

/** Runs a program with a home of its own, which goes when it is stopped. */
export function startAtHome(start) {
  const home = temporaryFolder();
  const running = start(home.path, { HOME: home.path, XDG_RUNTIME_DIR: home.path, TMPDIR: home.path });
  return { ...running, stop: () => running.stop().then(home.remove) };
}

/** No name resolves, so nothing but the page's own address is reached. */
export const firefoxPreferences = {
  'network.dns.disabled': true,
  'network.trr.mode': 5,
  'network.proxy.type': 0,
  'network.captive-portal-service.enabled': false,
  'network.connectivity-service.enabled': false,
  'toolkit.telemetry.enabled': false,
  'datareporting.policy.dataSubmissionEnabled': false,
  'browser.shell.checkDefaultBrowser': false,
};

export const openInFirefox = (url) =>
  startAtHome((home, env) => {
    const lines = Object.entries(firefoxPreferences).map(
      ([name, value]) => `user_pref("${name}", ${value});\n`,
    );
    writeFileSync(`${home}/user.js`, lines.join(''));
    return startProcess(firefox, ['--headless', '--no-remote', '--profile', home, url], { env });
  });

export const openInWebKit = (url) =>
  startAtHome((_, env) =>
    startProcess(xvfb, ['-a', webkit, url], {
      env: {
        ...env,
        WEBKIT_DISABLE_COMPOSITING_MODE: '1',
        GIO_USE_PROXY_RESOLVER: 'dummy',
        NO_AT_BRIDGE: '1',
      },
    }),
  );

/** The browsers that need the ES5 bundles. */
export const oldBrowsers = {
  'WebKit 534': openInWebKit534,
  PhantomJS: openInPhantom,
  'Chromium 56': openInChromium56,
  'Chromium 64': openInChromium64,
};
