import type { Adapter } from './adapter.js';
import { Bell } from './bell.js';
import { Calls } from './calls.js';
import { Layout } from './layout.js';
import { Ledger } from './ledger.js';
import { Patrol } from './patrol.js';

/** The parts of one `RedisStore`, which all that it keeps have in common. */
export class Redis {
  readonly layout: Layout;
  readonly calls: Calls;
  readonly bell: Bell;
  readonly patrol: Patrol;
  readonly ledger = new Ledger();

  constructor(
    readonly adapter: Adapter,
    prefix: string,
  ) {
    this.layout = new Layout(adapter, prefix);
    this.calls = new Calls(adapter, this.layout);
    this.bell = new Bell(adapter, this.layout, this.calls.sender);
    this.patrol = new Patrol(adapter);
  }
}

/** JSON has no infinity, and Redis no fractions. */
export function toWhole(limit: number): number {
  return Math.min(Math.floor(limit), 1e14);
}
