// Opens a page in jsdom.
import { JSDOM, VirtualConsole } from 'jsdom';

await JSDOM.fromURL(process.argv[2], {
  runScripts: 'dangerously',
  resources: 'usable',
  virtualConsole: new VirtualConsole(),
});
