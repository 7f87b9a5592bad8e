import type { Buffer } from 'node:buffer';
import type { Agent, ClientRequest, IncomingMessage } from 'node:http';
import { isLimited } from './agents.js';
import { afterPoll, clearTimeout, setImmediate, setTimeout } from './timers.js';

/** How long, in ms, a response that has told all may take to end. */
const MAX_DRAIN_TIME = 250;
const MAX_DRAIN_BYTES = 64 * 1024;
/** For how much of that time another request waits for its socket: about the cost of a handshake. */
const MAX_WAIT = 50;

/** A response whose end is awaited, so that its socket can serve another request. */
interface Drain {
  isOverdue: boolean;
  /** Starts the request that is waiting for the socket. */
  next?: () => void;
  wait: NodeJS.Timeout;
}

const drainsByOrigin = new Map<string, Set<Drain>>();

/** Discards the rest of a response so that the agent gets its socket back, or else closes the socket. */
export function drain(origin: string, request: ClientRequest, response: IncomingMessage): void {
  const { socket, agent } = request as ClientRequest & { agent?: Agent };
  if (request.destroyed || !request.shouldKeepAlive || !socket || !agent) return void request.destroy();

  const drains = drainsByOrigin.get(origin) ?? new Set();
  const entry: Drain = { isOverdue: false, wait: setTimeout(afterPoll, MAX_WAIT, stopWaiting) };
  const deadline = setTimeout(afterPoll, MAX_DRAIN_TIME, giveUp).unref();
  drainsByOrigin.set(origin, drains.add(entry));

  // Requests in an agent's queue hold nothing that would keep the process alive.
  const mayHaveQueue = isLimited(agent);
  if (!mayHaveQueue) {
    entry.wait.unref();
    socket.unref();
  }

  function stopWaiting(): void {
    entry.isOverdue = true;
    if (mayHaveQueue) giveUp();
    entry.next?.();
    entry.next = undefined;
  }

  function giveUp(): void {
    if (drains.has(entry)) request.destroy();
  }

  request.once('close', () => {
    clearTimeout(entry.wait);
    clearTimeout(deadline);
    drains.delete(entry);
    if (!drains.size) drainsByOrigin.delete(origin);
    // The agent takes the socket back just after this event.
    if (entry.next) setImmediate(stopWaiting);
  });

  let size = 0;
  response.on('data', (bytes: Buffer) => (size += bytes.length) > MAX_DRAIN_BYTES && giveUp());
  // Before Node frees the socket: an agent may hand it to its next request as it is.
  response.prependOnceListener('end', () => socket.ref()).resume();
}

/** Calls `next` when a socket to `origin` that is about to be free is so. False if there is none to wait for. */
export function awaitSocket(origin: string, next: () => void): boolean {
  const drains = [...(drainsByOrigin.get(origin) ?? [])];
  // A server that has left one response open will leave the others open too.
  const entry = drains.some(({ isOverdue }) => isOverdue) ? undefined : drains.find(({ next }) => !next);
  if (!entry) return false;
  entry.next = next;
  entry.wait.ref();
  return true;
}
