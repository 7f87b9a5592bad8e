import type { Transport } from './transport.js';

/** The options that only the Node transport can honour. */
export interface NodeOptions {
  /** The URL of an HTTP or HTTPS proxy, with its credentials if it needs any. */
  proxy?: string | URL | null;
  /** Certificates are verified unless this is `false`. */
  rejectUnauthorized?: boolean | null;
  /** Options for `tls.connect`, such as `ca`, `cert` and `key`. They win over `rejectUnauthorized`. */
  https?: object | null;
  /** The `http.Agent` to connect with. */
  agent?: object | null;
}

export type NodeTransportFactory = (options: NodeOptions) => Transport;
