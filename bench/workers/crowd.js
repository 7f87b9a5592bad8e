// Holds so many idle connections to a server, and asks for its memory before and after.
import { get } from 'node:http';
import { finish, job } from './job.js';

const memory = async () => (await fetch(`${job.url}/memory`)).json();
const open = () =>
  new Promise((resolve, reject) => get(job.url, { agent: false }, resolve).on('error', reject));

const before = await memory();
for (let count = 0; count < job.clients; count += 500) await Promise.all(Array.from({ length: 500 }, open));
const after = await memory();
finish({ heap: (after.heap - before.heap) / job.clients, rss: (after.rss - before.rss) / job.clients });
