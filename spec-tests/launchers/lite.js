// Runs the suite on the lite edition, in Node or in a runtime that loads packages as Node does.
import process from 'node:process';
import * as library from 'headwater-sse/lite';

const settings = JSON.parse(process.argv[2]);
(0, eval)(await (await fetch(`${settings.origin}/suite.js`)).text());
await globalThis.Suite.runSuite(library, settings);
