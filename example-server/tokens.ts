import { setTimeout as sleep } from 'node:timers/promises';
import type { Request, Response } from 'express';
import { createEventStream } from 'headwater-sse/server';

/** Answers as a model API does, but with no model: it gives the prompt back, a word at a time. */
export async function streamTokens(request: Request, response: Response): Promise<void> {
  const prompt: unknown = request.body?.prompt;
  if (typeof prompt !== 'string' || !prompt.trim()) {
    response.status(400).json({ error: 'Send JSON with some text in "prompt".' });
    return;
  }

  const stream = createEventStream(request, response, { endMarker: '[DONE]' });
  for (const token of prompt.split(/(?<=\s)(?=\S)/)) {
    if (!stream.send({ data: { token } })) return;
    await sleep(90);
  }
  stream.close();
}
