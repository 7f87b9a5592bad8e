import type { ConnectionOptions } from 'node:tls';
import { nodeCrypto } from '../../platform/builtins.node.js';

/** Random, since another copy of this package may use the same agent. */
const identities = new WeakMap<object, string>();

export function withoutClientCertificate(tls: ConnectionOptions): ConnectionOptions {
  const rest = { ...tls };
  for (const name of ['cert', 'key', 'pfx', 'passphrase'] as const) delete rest[name];
  return rest;
}

/** The TLS options that decide whom to trust, without those that say who we are or whom we expect. */
export function anonymous(tls: ConnectionOptions): ConnectionOptions {
  const trust = withoutClientCertificate(tls);
  delete trust.servername;
  return trust;
}

/**
 * Makes an agent share sockets and TLS sessions only between equal options.
 * Left alone, it overlooks some options, such as `checkServerIdentity`. But every Node's agent
 * tells sockets apart by `sessionIdContext`, which a client has no other use for.
 */
export function isolated(tls: ConnectionOptions): ConnectionOptions {
  // OpenSSL refuses to resume the caller's own session in another context than it came from.
  if (tls.session || !Object.keys(tls).length) return tls;
  return { ...tls, sessionIdContext: digest(fingerprint(tls)) };
}

/** A name for `data` that gives no secret away, and fits a `sessionIdContext`. */
export function digest(data: string | Uint8Array): string {
  return nodeCrypto().createHash('sha256').update(data).digest('base64').slice(0, 32);
}

/** Equal for equal data. A function, or an object such as a secure context, equals only itself. */
function fingerprint(value: unknown): string {
  if (Object(value) !== value) return typeof value + JSON.stringify(String(value));
  if (Array.isArray(value)) return `[${value.map(fingerprint)}]`;
  if (ArrayBuffer.isView(value)) return digest(value as Uint8Array);
  const object = value as object;
  if (Object.getPrototypeOf(object) === Object.prototype) {
    return `{${Object.entries(object).map(fingerprint).sort()}}`;
  }
  if (!identities.has(object)) identities.set(object, nodeCrypto().randomUUID());
  return `#${identities.get(object)}`;
}
