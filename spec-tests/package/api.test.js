import { readFileSync, writeFileSync } from 'node:fs';
import { readApi } from './api.js';

const REPORT = 'docs/api-report.txt';
const { report, undocumented } = readApi();

test(`the public API is as in ${REPORT}, which UPDATE_API=1 rewrites`, () => {
  if (process.env.UPDATE_API) writeFileSync(REPORT, report);
  expect(report).toBe(readFileSync(REPORT, 'utf8'));
});

test('each public name, and each of its members, has a doc comment', () => expect(undocumented).toEqual([]));
