import { optionalGlobal } from './scope.js';

/**
 * The key of a member that no subclass or page can assign by accident. A symbol stays out of `Object.keys`
 * and JSON, yet a browser's console shows it. Unlike a `#field` or a `WeakMap`, it works through a `Proxy`.
 */
export function privateKey(name: string): symbol {
  // ES5 has no symbols. There it is a name that cannot follow a dot.
  return optionalGlobal('Symbol') ? Symbol(name) : (('headwater:' + name) as never);
}
