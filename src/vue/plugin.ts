import { SSEClient, type SSEConfig } from './sse-client.js';

/** What `$sse` is, on the app and on components. */
export class SSEManager {
  /** The clients to disconnect with a component that has `sse: { cleanup: true }`. */
  private clients: SSEClient[] | undefined;

  constructor(private readonly defaults: SSEConfig = {}) {}

  /** Makes a client from a URL or a config, over the plugin's defaults. It waits for `connect()`. */
  create(config?: string | SSEConfig): SSEClient {
    const client = new SSEClient({
      ...this.defaults,
      ...(typeof config === 'string' ? { url: config } : config),
    });
    this.clients?.push(client);
    return client;
  }

  /** @internal */
  _forComponent(): SSEManager {
    const manager = new SSEManager(this.defaults);
    manager.clients = [];
    return manager;
  }

  /** @internal */
  _cleanUp(): void {
    for (const client of this.clients?.splice(0) ?? []) client.disconnect();
  }
}

/** An app of Vue 3, or the constructor of Vue 2. */
interface Host {
  $sse?: SSEManager;
  config: { globalProperties?: { $sse?: SSEManager } };
  prototype: { $sse?: SSEManager };
  mixin(options: object): unknown;
}

interface Component {
  $sse: SSEManager;
  $options: { sse?: { cleanup?: boolean } };
}

/** Adds `$sse` to the app and to its components. `use(VueSSE, defaults)` calls it. */
export function install(app: object, defaults?: SSEConfig): void {
  const host = app as Host;
  const { globalProperties } = host.config;
  const manager = new SSEManager(defaults);
  host.$sse = (globalProperties ?? host.prototype).$sse = manager;
  host.mixin({
    beforeCreate(this: Component) {
      if (this.$options.sse?.cleanup) this.$sse = manager._forComponent();
    },
    [globalProperties ? 'beforeUnmount' : 'beforeDestroy'](this: Component) {
      this.$sse._cleanUp();
    },
  });
}

/** The plugin, for Vue 3 and 2.7. */
export const VueSSE = { install, SSEClient, SSEManager };
