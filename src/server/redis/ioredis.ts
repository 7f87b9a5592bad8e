import { pickAny, type Adapter, type PubSubConnection, type PubSubListener } from './adapter.js';
import { lastErrorOf } from './last-error.js';
import { failingOnLoss } from './unanswered.js';

/** Adapts `ioredis`, whose client and cluster look alike. */

export interface IoRedis {
  readonly status: string;
  readonly isCluster: boolean;
  readonly manuallyClosing?: boolean;
  readonly options: { keyPrefix?: string; autoResendUnfulfilledCommands?: boolean };
  readonly call: unknown;
  createBuiltinCommand(command: string): { string: unknown };
  nodes(role: 'master'): IoRedis[];
  duplicate(overrides: object): IoRedis;
  connect(): Promise<unknown>;
  subscribe(channel: string): Promise<unknown>;
  unsubscribe(channel: string): Promise<unknown>;
  ping(): Promise<unknown>;
  disconnect(): void;
  on(event: string, listener: (channel: string, message: string) => void): IoRedis;
}

const ONE_CONNECTION = {
  lazyConnect: true,
  retryStrategy: null,
  sentinelRetryStrategy: null,
  autoResubscribe: false,
  disconnectTimeout: 0,
};

export function adaptIoRedis(client: IoRedis): Adapter {
  const isCluster = !!client.isCluster;
  const evaluate: Adapter['evaluate'] = (command, script, keys, values) => {
    // Unlike `call`, this skips `enableAutoPipelining`, where ioredis 5.4 picks a shard by the script.
    const send = client.createBuiltinCommand(command).string as (...values: unknown[]) => Promise<unknown>;
    return send.call(client, script, keys.length, keys, values);
  };
  // With resending off, ioredis 5 never settles a command whose connection was lost.
  const forgetsCommands = client.options.autoResendUnfulfilledCommands === false;
  return {
    isCluster,
    resends: true,
    keyPrefix: String(client.options.keyPrefix ?? ''),
    // A client that is disconnected between two attempts says `reconnecting` for ever.
    isOpen: () => client.status !== 'end' && !(client.status === 'reconnecting' && client.manuallyClosing),
    // With `lazyConnect`, it waits for a command.
    isReady: () => client.status === 'ready' || client.status === 'wait',
    lastError: lastErrorOf(client),
    evaluate: forgetsCommands
      ? failingOnLoss(client, (failAll) => client.on('close', failAll), evaluate)
      : evaluate,
    openPubSub: (listener) =>
      openPubSub(() => (isCluster ? pickAny(client.nodes('master')) : client), listener),
  };
}

function openPubSub(findModel: () => IoRedis, { onMessage, onLost }: PubSubListener): PubSubConnection {
  let connection: IoRedis | undefined;

  async function connect(): Promise<void> {
    connection = findModel().duplicate(ONE_CONNECTION);
    await connection.on('message', onMessage).on('error', onLost).on('end', onLost).connect();
  }

  return {
    connected: connect(),
    subscribe: (channel) => connection!.subscribe(channel),
    unsubscribe: (channel) => connection!.unsubscribe(channel),
    ping: () => connection!.ping(),
    close: () => connection?.disconnect(),
  };
}
