export { createNodeTransport } from './node/transport.js';
