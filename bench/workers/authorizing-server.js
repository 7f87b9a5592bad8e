// A hub whose route gives each request the channel of the session that its path names, and one that all share.
import { EventEmitter, once } from 'node:events';
import { createServer } from 'node:http';
import { createEventStream } from '../../dist/node/entries/server.js';
import { loads } from '../loads.js';
import { counts, hub } from './counted-hub.js';
import { cpuMilliseconds, job, measureMemory } from './job.js';

const everyone = `${job.prefix}:everyone`;
const authorize = ({ url }) => [`${job.prefix}:session:${url}`, everyone];

const moments = { joins: [], rechecks: [] };
const rechecked = new Set();
const progress = new EventEmitter();

const routes = {
  subscribe: (request, response) => hub.subscribe(createEventStream(request, response), authorize(request)),
  serve: (request, response) => hub.serve(request, response, authorize),
  /** As `serve`, and notes when each stream begins and is rechecked. */
  async timed(request, response) {
    function authorizeAndNote() {
      if (response.headersSent) {
        moments.rechecks.push(performance.now());
        rechecked.add(request);
        progress.emit('recheck');
      }
      return authorize(request);
    }
    await hub.serve(request, response, authorizeAndNote, { recheck: job.recheck });
    moments.joins.push(performance.now());
  },
};

/** In ms: the CPU that measuring the memory has taken. */
let ownCpu = 0;
const questions = {
  totals() {
    const start = cpuMilliseconds();
    const totals = { cpu: start - ownCpu, ...measureMemory(), ...counts, ...hub.stats() };
    ownCpu += cpuMilliseconds() - start;
    return totals;
  },
  publish: () => hub.publish(everyone, { data: loads.tokens.event(0)[0] }),
  /** Answers once so many streams have been rechecked. */
  async moments(streams) {
    while (rechecked.size < streams) await once(progress, 'recheck');
    return moments;
  },
};

// The store's first connection is no part of a subscriber's cost.
await hub.position([everyone]);
const server = createServer(routes[job.route]);
server.listen({ port: 0, host: '127.0.0.1', backlog: 8192 }, () => process.send(server.address().port));
process.on('message', async ([question, value]) => process.send(await questions[question](value)));
