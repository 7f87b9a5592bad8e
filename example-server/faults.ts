import { randomUUID } from 'node:crypto';
import { Router, type Response } from 'express';
import { createEventStream, type Channel } from 'headwater-sse/server';

/** One page's view of the server, so that its faults strike no other page. */
interface Visitor {
  token: string;
  unavailableUntil: number;
  responses: Set<Response>;
}

const MAX_VISITORS = 100;
const OUTAGE = 4000;

function drop({ responses }: Visitor): void {
  for (const response of responses) response.destroy();
}

const faults: Record<string, (visitor: Visitor) => void> = {
  drop,
  // The socket stays open and nothing leaves it, as when a network dies without a word.
  silence: ({ responses }) => responses.forEach(({ socket }) => socket?.cork()),
  outage(visitor) {
    visitor.unavailableUntil = Date.now() + OUTAGE;
    drop(visitor);
  },
  expiry(visitor) {
    visitor.token = randomUUID();
    drop(visitor);
  },
};

/** `feed` behind a token, with faults on demand. */
export function faultRoutes(feed: Channel): Router {
  const visitors = new Map<string, Visitor>();

  function visitorOf(name: string): Visitor {
    const visitor = visitors.get(name) ?? { token: randomUUID(), unavailableUntil: 0, responses: new Set() };
    if (visitors.set(name, visitor).size > MAX_VISITORS) visitors.delete(visitors.keys().next().value!);
    return visitor;
  }

  const router = Router();
  router.get('/:name/token', ({ params }, response) => {
    response.set('Cache-Control', 'no-store').json(visitorOf(params.name).token);
  });
  for (const [fault, strike] of Object.entries(faults)) {
    router.post(`/:name/${fault}`, ({ params }, response) => {
      strike(visitorOf(params.name as string));
      response.sendStatus(204);
    });
  }
  return router.get('/:name/events', async (request, response) => {
    const { token, unavailableUntil, responses } = visitorOf(request.params.name);
    if (Date.now() < unavailableUntil) return response.set('Retry-After', '2').sendStatus(503);
    // The native class cannot send a header, so its token is in the URL.
    if (request.get('Authorization') !== `Bearer ${token}` && request.query.token !== token) {
      return response.sendStatus(401);
    }

    responses.add(response.on('close', () => responses.delete(response)));
    const stream = createEventStream(request, response, { retry: 1500 });
    await feed.subscribe(stream);
    stream.send({ type: 'live' });
  });
}
