import { openRaw } from '../support/streams.js';
import { BUILD_TIMEOUT, filesIn, NODE, PACKAGES, sectionOf, useProject } from './project.js';
import { countSubscribers, testRecipe, testShutdown, withProbe } from './suite.js';

const project = useProject({
  ...withProbe(filesIn(sectionOf('docs/hosts.md', 'Nuxt'))),
  'server/routes/as-response.ts': `import { createEventResponse } from 'headwater-sse/server';
    export default defineEventHandler((event) => {
      event.node.res.on('close', () => console.log('The client has left.'));
      return createEventResponse(toWebRequest(event), (stream) => hub.subscribe(stream, ['news']));
    });`,
  'nuxt.config.ts': 'export default { telemetry: false, buildDir: ".nuxt" };',
  'app/app.vue': '<template><p>News</p></template>',
});

beforeAll(() => project.run([NODE, `${PACKAGES}/nuxt/bin/nuxt.mjs`, 'build']), BUILD_TIMEOUT);

test('the recipe type-checks', () => project.typeCheck('.nuxt/tsconfig.server.json'), BUILD_TIMEOUT);

const start = () => project.start(() => [NODE, '.output/server/index.mjs']);
testRecipe(start);
testShutdown(start);

test("the docs' reason still holds: h3 does not tell a Response that its client has left", async () => {
  const server = await start();
  const { request, until } = await openRaw(`${server.url}/as-response`);
  await until(/id: /);
  request.destroy();
  await server.printed(/has left/);
  expect(await countSubscribers(server)).toBe(1);
});
