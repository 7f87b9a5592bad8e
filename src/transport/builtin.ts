import type { NodeTransportFactory } from './node-options.js';

/** Absent here. The builds for Node use `builtin.node.ts` in place of this file. */
export const createNodeTransport: NodeTransportFactory | undefined = undefined;
