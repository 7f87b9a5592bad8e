import { setTimeout as sleep } from 'node:timers/promises';
import { json, Router, type RequestHandler } from 'express';
import { createEventStream, ResumableStreams, type ProducedEvent } from 'headwater-sse/server';

/** Answers as a model API does, but with no model: it gives the prompt back, a word at a time. */
async function* generate(prompt: string, signal: AbortSignal): AsyncGenerator<ProducedEvent> {
  const tokens = prompt.split(/(?<=\s)(?=\S)/);
  let count = 0;
  try {
    while (count < tokens.length && !signal.aborted) {
      yield { data: { token: tokens[count++] } };
      await sleep(90);
    }
  } finally {
    if (count < tokens.length) console.log(`An answer was stopped after ${count} of ${tokens.length} words.`);
  }
}

const demandPrompt: RequestHandler<{ id: string }> = (request, response, next) => {
  const prompt: unknown = request.body?.prompt;
  if (typeof prompt === 'string' && prompt.trim()) next();
  else response.status(400).json({ error: 'Send JSON with some text in "prompt".' });
};

/** An answer at `/tokens` ends with its connection. One at `/answers/:id` goes on until it is cancelled. */
export function tokenRoutes(): Router {
  const router = Router();
  router.post('/tokens', json(), demandPrompt, async (request, response) => {
    const stream = createEventStream(request, response, { endMarker: '[DONE]' });
    for await (const event of generate(request.body.prompt, stream.signal)) stream.send(event);
    stream.close();
  });

  // There are no users here, so the page's random id is the whole key. An app puts the user's id before it.
  const answers = new ResumableStreams({ ttl: 10 * 60 * 1000, stream: { retry: 500 } });
  router
    .route('/answers/:id')
    .post(json(), demandPrompt, (request, response) =>
      answers.serve(request, response, request.params.id, (signal) => generate(request.body.prompt, signal)),
    )
    .get((request, response) => answers.serve(request, response, request.params.id))
    .delete(async (request, response) => {
      await answers.cancel(request.params.id);
      response.sendStatus(204);
    });
  return router;
}
