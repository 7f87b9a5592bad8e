// What the docs' samples import from the root package, which the packages under spec-tests/ cannot reach by name.
export { default as express } from 'express';
export * as headwater from 'headwater-sse';
export * as headwaterRedis from 'headwater-sse/redis';
export * as headwaterServer from 'headwater-sse/server';
