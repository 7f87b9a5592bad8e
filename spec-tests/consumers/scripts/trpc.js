import { once } from 'node:events';
import { createTRPCClient, httpSubscriptionLink } from '@trpc/client';
import { initTRPC, tracked, TRPCError } from '@trpc/server';
import { createExpressMiddleware } from '@trpc/server/adapters/express';
import express from 'express';
import { listen } from '../../support/listen.js';
import { importLibrary } from './library.js';

export async function main(library) {
  const resumedFrom = [];
  const { router, procedure } = initTRPC.create();
  const routes = router({
    count: procedure
      .input((input) => input)
      .subscription(async function* ({ input, signal }) {
        resumedFrom.push(input?.lastEventId ?? null);
        const last = Number(input?.lastEventId ?? 0);
        for (const number of [last + 1, last + 2]) yield tracked(String(number), number);
        if (!last) await once(signal, 'abort');
      }),
    secret: procedure.subscription(() => {
      throw new TRPCError({ code: 'UNAUTHORIZED' });
    }),
  });
  const server = await listen(express().use(createExpressMiddleware({ router: routes })));

  const { EventSource } = await importLibrary(library);
  const client = createTRPCClient({ links: [httpSubscriptionLink({ url: server.url, EventSource })] });
  const seen = [];
  await new Promise((onComplete, onError) => {
    client.count.subscribe(
      {},
      { onData: ({ data }) => seen.push(data) === 2 && server.cut(), onComplete, onError },
    );
  });
  const refusal = await new Promise((onError) => client.secret.subscribe(undefined, { onError }));

  await server.close();
  console.log(JSON.stringify({ seen, resumedFrom, refusal: refusal.data.code }));
}
