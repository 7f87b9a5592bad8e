import type { Agent } from 'node:http';
import type { ConnectionOptions } from 'node:tls';
import { isWebUrl } from '../../platform/url.js';
import type { NodeOptions } from '../node-options.js';

/** How requests reach their server. */
export interface Route {
  proxy?: URL;
  agent?: Agent;
  tls: ConnectionOptions;
}

export function resolveRoute({ proxy, agent, https, rejectUnauthorized }: NodeOptions): Route {
  if (https != null && typeof https !== 'object') {
    throw new TypeError('https must be an object of TLS options.');
  }
  if (agent != null && typeof (agent as { addRequest?: unknown }).addRequest !== 'function') {
    throw new TypeError('agent must be an http.Agent.');
  }
  if (proxy && agent)
    throw new TypeError('proxy cannot be used with agent, which makes its own connections.');

  const tls: ConnectionOptions = { ...https };
  // Left unset, Node verifies, and still heeds its own switch in the environment.
  if (rejectUnauthorized != null) tls.rejectUnauthorized ??= rejectUnauthorized;
  return { proxy: proxy ? parseProxy(proxy) : undefined, agent: (agent ?? undefined) as Agent, tls };
}

function parseProxy(proxy: string | URL): URL {
  try {
    if (isWebUrl(String(proxy))) return new URL(proxy);
  } catch {
    // Node's own error would quote the URL, and so its password.
  }
  throw new TypeError('proxy must be an http: or https: URL.');
}
