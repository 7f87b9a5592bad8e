import { openStream } from './fixtures.js';

/**
 * A route that needs all of the README's options. It wants the token, and first answers 502. Then it asks
 * for a delay of an hour, and ends. Only then does it send an event, which tells the id that it was given.
 */
export function guardedFeed() {
  let requests = 0;
  return ({ headers }, response) => {
    if (headers.authorization !== 'Bearer example') return response.writeHead(403).end();
    if (++requests === 1) return response.writeHead(502).end();
    openStream(response, { 'Cache-Control': 'no-store' });
    if (requests === 2) response.end('retry: 3600000\n\n');
    else response.write(`data: after ${headers['last-event-id']}\n\n`);
  };
}
