import { randomUUID } from 'node:crypto';
import { Router } from 'express';
import { createEventStream, type Channel } from 'headwater-sse/server';
import { Line, type Damage } from './line.js';

/** One page's view of the server, so that its faults strike no other page. */
class Visitor {
  token = randomUUID();
  unavailableUntil = 0;
  hasProxy = false;
  /** Headwater's, and the native class's. */
  readonly lines = [new Line(), new Line()] as const;
}

const MAX_VISITORS = 100;
const OUTAGE = 4000;

const cut = ({ lines }: Visitor): void => lines.forEach((line) => line.cut());
const strike = ({ lines }: Visitor, damage: Damage): boolean[] => lines.map((line) => line.strike(damage));

/** A fault that needs a connection returns, for each client, whether it had one. */
const faults: Record<string, (visitor: Visitor) => boolean[] | void> = {
  drop: (visitor) => strike(visitor, 'drop'),
  silence: (visitor) => strike(visitor, 'silence'),
  outage(visitor) {
    visitor.unavailableUntil = Date.now() + OUTAGE;
    cut(visitor);
  },
  expiry(visitor) {
    visitor.token = randomUUID();
    cut(visitor);
  },
  'add-proxy'(visitor) {
    visitor.hasProxy = true;
    cut(visitor);
  },
  'remove-proxy'(visitor) {
    visitor.hasProxy = false;
    // On a feed as busy as this, only an error makes 'auto' try a stream. A cut could fall between two polls.
    if (!visitor.lines[0].isDown) visitor.lines[0].strike('drop');
    visitor.lines[1].cut();
  },
};

/** `feed` behind a token, with faults on demand. */
export function faultRoutes(feed: Channel): Router {
  const visitors = new Map<string, Visitor>();

  function visitorOf(name: string): Visitor {
    const visitor = visitors.get(name) ?? new Visitor();
    if (visitors.set(name, visitor).size > MAX_VISITORS) visitors.delete(visitors.keys().next().value!);
    return visitor;
  }

  const router = Router();
  router.get('/:name/token', ({ params }, response) => {
    const { token, hasProxy } = visitorOf(params.name);
    response.set({ 'Cache-Control': 'no-store', 'X-Has-Proxy': String(hasProxy) }).json(token);
  });
  for (const [name, fault] of Object.entries(faults)) {
    router.post(`/:name/${name}`, ({ params }, response) => {
      const visitor = visitorOf(params.name as string);
      const struck = fault(visitor) ?? [];
      response
        .set({ 'X-Struck': JSON.stringify(struck), 'X-Has-Proxy': String(visitor.hasProxy) })
        .sendStatus(204);
    });
  }
  router.get('/:name/events', (request, response) => {
    const { token, unavailableUntil, hasProxy, lines } = visitorOf(request.params.name);
    if (Date.now() < unavailableUntil) return response.set('Retry-After', '2').sendStatus(503);
    // The native class cannot send a header, so its token is in the URL.
    const isNative = request.query.token === token;
    if (!isNative && request.get('Authorization') !== `Bearer ${token}`) return response.sendStatus(401);

    const { search } = new URL(request.url, 'http://localhost');
    lines[isNative ? 1 : 0].relay(request, response, `${request.baseUrl}/feed${search}`, hasProxy);
  });
  // The far end of every line. It knows nothing of the faults, and needs no option to answer a poll.
  return router.get('/feed', async (request, response) => {
    const stream = createEventStream(request, response, { retry: 1500 });
    await feed.subscribe(stream);
    stream.send({ type: 'live' });
  });
}
