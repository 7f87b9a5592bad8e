import { pickAny, type Adapter, type Subscriber, type SubscriberListener } from './adapter.js';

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
  disconnect(): void;
  on(event: string, listener: (channel: string, message: string) => void): IoRedis;
  off(event: string, listener: () => void): unknown;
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
  const forgetsCommands = client.options.autoResendUnfulfilledCommands === false;
  return {
    isCluster,
    resends: true,
    keyPrefix: String(client.options.keyPrefix ?? ''),
    // A client that is disconnected between two attempts says `reconnecting` for ever.
    isOpen: () => client.status !== 'end' && !(client.status === 'reconnecting' && client.manuallyClosing),
    // With `lazyConnect`, it waits for a command.
    isReady: () => client.status === 'ready' || client.status === 'wait',
    evaluate: forgetsCommands ? failingOnClose(client, evaluate) : evaluate,
    openSubscriber: (listener) =>
      openSubscriber(() => (isCluster ? pickAny(client.nodes('master')) : client), listener),
  };
}

/** With resending off, ioredis 5 never settles a command whose connection was lost. */
function failingOnClose(client: IoRedis, evaluate: Adapter['evaluate']): Adapter['evaluate'] {
  const unanswered = new Set<(failure: Error) => void>();
  const failAll = (): void => unanswered.forEach((reject) => reject(new Error('The connection was lost')));
  return async (...parts) => {
    let fail!: (failure: Error) => void;
    const lost = new Promise((_, reject) => (fail = reject));
    if (unanswered.add(fail).size === 1) client.on('close', failAll);
    try {
      return await Promise.race([evaluate(...parts), lost]);
    } finally {
      unanswered.delete(fail);
      if (!unanswered.size) client.off('close', failAll);
    }
  };
}

function openSubscriber(findModel: () => IoRedis, { onMessage, onLost }: SubscriberListener): Subscriber {
  let connection: IoRedis | undefined;

  async function connect(): Promise<void> {
    connection = findModel().duplicate(ONE_CONNECTION);
    await connection.on('message', onMessage).on('error', onLost).on('end', onLost).connect();
  }

  return {
    connected: connect(),
    subscribe: (channel) => connection!.subscribe(channel),
    unsubscribe: (channel) => connection!.unsubscribe(channel),
    close: () => connection?.disconnect(),
  };
}
