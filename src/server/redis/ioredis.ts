import { pickAny, type Adapter, type Subscriber, type SubscriberListener } from './adapter.js';

/** Adapts `ioredis`, whose client and cluster look alike. */

export interface IoRedis {
  readonly status: string;
  readonly isCluster: boolean;
  readonly manuallyClosing?: boolean;
  readonly options: { keyPrefix?: string };
  call(command: string, ...values: string[]): Promise<unknown>;
  nodes(role: 'master'): IoRedis[];
  duplicate(overrides: object): IoRedis;
  connect(): Promise<unknown>;
  subscribe(channel: string): Promise<unknown>;
  unsubscribe(channel: string): Promise<unknown>;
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
  return {
    isCluster,
    resends: true,
    keyPrefix: String(client.options.keyPrefix ?? ''),
    // A client that is disconnected between two attempts says `reconnecting` for ever.
    isOpen: () => client.status !== 'end' && !(client.status === 'reconnecting' && client.manuallyClosing),
    // With `lazyConnect`, it waits for a command.
    isReady: () => client.status === 'ready' || client.status === 'wait',
    evaluate: (command, script, keys, values) =>
      client.call(command, script, String(keys.length), ...keys, ...values),
    openSubscriber: (listener) =>
      openSubscriber(() => (isCluster ? pickAny(client.nodes('master')) : client), listener),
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
