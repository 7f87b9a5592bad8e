export type { CorsOrigins } from '../server/express/cors.js';
export { createListenerRouter, type ListenerRouterOptions } from '../server/express/router.js';
