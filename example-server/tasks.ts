import { setTimeout as sleep } from 'node:timers/promises';
import { Router } from 'express';
import { createListenerRouter } from 'headwater-sse/express';
import { ListenerRegistry, type Hub } from 'headwater-sse/server';
import { ownChannel } from './visitor.js';

const LIMIT = 2_000_000;
const STEPS = 20;

/** A task that counts the primes below two million. Only the visitor who asked gets its progress and its result. */
export function taskRoutes(hub: Hub): Router {
  const registry = new ListenerRegistry();

  async function countPrimes(taskId: string, channel: string): Promise<number> {
    let primes = 0;
    for (let step = 1, number = 2; step <= STEPS; step++) {
      for (; number < (LIMIT * step) / STEPS; number++) if (isPrime(number)) primes++;
      await hub.publish(channel, { type: 'task.progress', data: { taskId, done: step / STEPS } });
      // Slow enough to watch.
      await sleep(100);
    }
    return primes;
  }

  return Router()
    .use(createListenerRouter(registry))
    .put('/sse/submit-task/:id/:taskId', async (request, response) => {
      const { id, taskId } = request.params;
      const channel = ownChannel(request, response);
      response.sendStatus(202);
      await registry.notifyCompletion(id, taskId, { primes: await countPrimes(taskId, channel) });
    });
}

function isPrime(number: number): boolean {
  for (let divisor = 2; divisor * divisor <= number; divisor++) if (number % divisor === 0) return false;
  return true;
}
