import { readFileSync, writeFileSync } from 'node:fs';
import { readApi } from './api.js';

const REPORT = 'docs/api-report.txt';
const { report, undocumented } = readApi();

test(`the public API is as in ${REPORT}, which UPDATE_API=1 rewrites`, () => {
  if (process.env.UPDATE_API) writeFileSync(REPORT, report);
  expect(report).toBe(readFileSync(REPORT, 'utf8'));
});

/** Inputs whose types have been widened since the release. */
const widen = (line) =>
  line.replace('reconnect?: boolean | ReconnectPolicy', "reconnect?: boolean | 'always' | ReconnectPolicy");

test('every line of the released report is still there, in order', () => {
  const lines = report.split('\n');
  let position = 0;
  const missing = readFileSync('spec-tests/package/released-api-report.txt', 'utf8')
    .split('\n')
    .map(widen)
    .filter((line) => {
      const found = lines.indexOf(line, position);
      if (found >= 0) position = found + 1;
      return found < 0;
    });
  expect(missing).toEqual([]);
});

test('each public name, and each of its members, has a doc comment', () => expect(undocumented).toEqual([]));
