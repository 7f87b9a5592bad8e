import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { BUNDLE_TIMEOUT, useMetro } from './metro.js';

const HERE = 'spec-tests/react-native';
const bundle = useMetro();

describe('in Hermes', () => {
  let code, results;

  beforeAll(async () => {
    // The default profile is the preset's for engines that, like this one, have no classes.
    const path = await bundle('hermes', 'android', 'default');
    code = readFileSync(path, 'utf8');
    writeFileSync(path, readFileSync(`${HERE}/device/hermes.js`, 'utf8') + code);
    results = JSON.parse(
      execFileSync(`${HERE}/node_modules/hermes-engine-cli/linux64-bin/hermes`, ['-w', path], {
        timeout: 60_000,
      }),
    );
  }, BUNDLE_TIMEOUT);

  test.each([
    ['there is no Symbol.asyncIterator, TextDecoder or DOMException', 'engine', Array(3).fill('undefined')],
    ['the hooks load', 'hooks', ['function', 'function']],
    ['the polyfill sets the global', 'polyfill', true],
    ['EventSource dispatches', 'EventSource', ['a', '1']],
    ['for await reads streamEvents', 'streamEvents', ['a', 'b']],
    ['leaving the loop aborts the request', 'leaving', [['a'], 1]],
    ['an abort throws an AbortError', 'abort', 'AbortError'],
    ['for await reads an EventClient', 'EventClient', ['a', 'b']],
    ['fetchEventSource calls onmessage', 'fetchEventSource', ['a', 'b']],
    ['readEvents reads text, and bytes from an async generator', 'readEvents', [['a'], ['é']]],
  ])('%s', (_, use, expected) => expect(results[use]).toEqual(expected));

  test('Metro takes the build for React Native, which has no Node transport', () => {
    expect([/reactNativeTransport/.test(code), /["']node:/.test(code)]).toEqual([true, false]);
  });
});

test(
  "React Native's own Hermes compiler accepts a release bundle",
  async () => {
    const path = await bundle('hermes', 'android', 'hermes-stable');
    const compiler = `${HERE}/node_modules/hermes-compiler/hermesc/linux64-bin/hermesc`;
    execFileSync(compiler, ['-w', '-emit-binary', '-out', `${path}.hbc`, path]);
    expect(readFileSync(`${path}.hbc`).length).toBeGreaterThan(0);
  },
  BUNDLE_TIMEOUT,
);
