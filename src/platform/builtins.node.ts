import { createRequire } from 'node:module';

/**
 * Node's larger modules, each loaded when it is first needed. `import` would load them all at once, and
 * read each of their lazy getters: from Node 22, those of `node:http` load all of fetch, TLS and zlib.
 *
 * The path does not matter to a builtin, and `import.meta.url` is lost in a bundle. webpack follows
 * these calls, so each must spell out its module's name.
 */
const load = /* @__PURE__ */ createRequire('/');

let crypto: typeof import('node:crypto') | undefined;
let http: typeof import('node:http') | undefined;
let https: typeof import('node:https') | undefined;
let net: typeof import('node:net') | undefined;
let stream: typeof import('node:stream') | undefined;
let zlib: typeof import('node:zlib') | undefined;

export const nodeCrypto = (): NonNullable<typeof crypto> => (crypto ??= load('node:crypto'));
export const nodeHttp = (): NonNullable<typeof http> => (http ??= load('node:http'));
export const nodeHttps = (): NonNullable<typeof https> => (https ??= load('node:https'));
export const nodeNet = (): NonNullable<typeof net> => (net ??= load('node:net'));
export const nodeStream = (): NonNullable<typeof stream> => (stream ??= load('node:stream'));
export const nodeZlib = (): NonNullable<typeof zlib> => (zlib ??= load('node:zlib'));
