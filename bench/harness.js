import { execFile, fork } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { eventsOf, loads } from './loads.js';
import { createTally } from './tally.js';

export const pathOf = (file) => fileURLToPath(new URL(file, import.meta.url));
export const ROUNDS = Number(process.env.ROUNDS ?? 3);
export const loadNames = process.env.LOADS?.split(',') ?? Object.keys(loads);
const skipped = process.env.SKIP?.split(',') ?? [];

/** Runs one of bench/workers/ in a process of its own. Gives what it prints, as JSON. */
export async function runWorker(name, job, node = process.execPath) {
  const flags = ['--expose-gc', '--no-warnings', pathOf(`workers/${name}.js`), JSON.stringify(job)];
  return JSON.parse((await promisify(execFile)(node, flags)).stdout);
}

/** Starts a worker that serves. It sends its port first, and answers each message with one. */
export async function startServer(name, job = {}) {
  const child = fork(pathOf(`workers/${name}.js`), [JSON.stringify(job)], { execArgv: ['--expose-gc'] });
  const reply = async () => (await once(child, 'message'))[0];
  const url = `http://127.0.0.1:${await reply()}`;
  return { url, reply, ask: (message) => (child.send(message), reply()), stop: () => child.kill() };
}

/** What a tally must come to. */
export function expectedOf(load, isThorough) {
  const tally = createTally(isThorough);
  for (const [data, id] of eventsOf(load)) tally.add(data, id);
  return tally.result();
}

export function check(who, actual, expected) {
  if (actual !== expected) throw new Error(`${who} delivered ${actual}, not ${expected}.`);
}

export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

export const mediansOf = (samples) =>
  Object.fromEntries(Object.keys(samples[0]).map((key) => [key, median(samples.map((each) => each[key]))]));

/** Each contender's samples. They take turns, so that a slow spell of the machine falls on all alike. */
export async function sample(contenders, measure) {
  const samples = contenders.map(() => []);
  for (let round = 0; round < ROUNDS; round++) {
    for (const [index, contender] of contenders.entries()) samples[index].push(await measure(contender));
  }
  return samples;
}

export function printTable(title, header, rows) {
  const lines = [header, header.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`);
  console.log(`\n${title}\n\n${lines.join('\n')}`);
}

export const times = (ratio) => `${ratio.toFixed(2)}x`;

/**
 * Prints each contender's milliseconds on each load, and their ratio to the first's. `run` gives
 * `{ ms, delivered }`, and may give `firstMs`. One run that is not timed checks every character.
 */
export async function compareOnLoads(title, everyone, run) {
  const contenders = everyone.filter((contender) => !skipped.includes(contender));
  const byLoad = [];
  for (const load of loadNames) {
    const expected = [expectedOf(load, false), expectedOf(load, true)];
    async function measure(contender, isThorough = false) {
      const result = await run({ contender, load, isThorough });
      if (!contender.endsWith('(limit)'))
        check(`${contender}, on ${load},`, result.delivered, expected[+isThorough]);
      return result;
    }
    for (const contender of contenders) await measure(contender, true);
    byLoad.push(await sample(contenders, measure));
  }

  const means = 'firstMs' in byLoad[0][0][0] ? { ms: 'ratio', firstMs: 'first read' } : { ms: 'ratio' };
  const figuresOf = (index, key) => byLoad.map((samples) => median(samples[index].map((each) => each[key])));
  const ratiosOf = (index, key) => figuresOf(index, key).map((figure, at) => figure / figuresOf(0, key)[at]);
  const geometricMean = (ratios) => ratios.reduce((product, ratio) => product * ratio) ** (1 / ratios.length);
  const rows = contenders.map((contender, index) => [
    contender,
    ...figuresOf(index, 'ms').map(
      (ms, at) => ms.toFixed(0) + (index ? ` (${times(ratiosOf(index, 'ms')[at])})` : ''),
    ),
    ...Object.keys(means).map((key) => (index ? times(geometricMean(ratiosOf(index, key))) : '')),
  ]);
  printTable(title, ['', ...loadNames, ...Object.values(means)], rows);
}
