// Parses one load's text, in the pieces that 64 KiB writes would give.
import { bytesOf, WRITE_SIZE } from '../loads.js';
import { createTally } from '../tally.js';
import { cpuMilliseconds, finish, job } from './job.js';

const { createParser } = await import(
  job.contender === 'Headwater' ? '../../dist/node/entries/index.js' : job.contender
);
const bytes = bytesOf(job.load);
const decoder = new TextDecoder();
const pieces = [];
for (let at = 0; at < bytes.length; at += WRITE_SIZE) {
  // Through a Buffer, which gives the one-byte strings that ASCII from any other source would be.
  pieces.push(Buffer.from(decoder.decode(bytes.subarray(at, at + WRITE_SIZE), { stream: true })).toString());
}

let tally;
const onEvent = ({ data, id }) => tally.add(data, id);
function parse() {
  tally = createTally(job.isThorough);
  const parser = createParser({ onEvent });
  for (const piece of pieces) parser.feed(piece);
}

parse();
globalThis.gc();
const start = cpuMilliseconds();
// One pass is too short to time.
for (let pass = 0; pass < (job.isThorough ? 0 : 5); pass++) parse();
finish({ ms: cpuMilliseconds() - start, delivered: tally.result() });
