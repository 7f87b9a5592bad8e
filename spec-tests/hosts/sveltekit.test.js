import { BUILD_TIMEOUT, filesIn, NODE, PACKAGES, sectionOf, useProject } from './project.js';
import { testRecipe, testShutdown, withProbe } from './suite.js';

const project = useProject({
  ...withProbe(filesIn(sectionOf('docs/hosts.md', 'SvelteKit'))),
  'vite.config.js': `import adapter from '@sveltejs/adapter-node';
    import { sveltekit } from '@sveltejs/kit/vite';
    export default { plugins: [sveltekit({ adapter: adapter() })] };`,
  'src/app.html': '<html><head>%sveltekit.head%</head><body><div>%sveltekit.body%</div></body></html>',
  'tsconfig.json': {
    extends: '$app/tsconfig',
    compilerOptions: { strict: true, skipLibCheck: true, types: ['$app/types', 'node'] },
    include: ['src'],
  },
});

beforeAll(() => project.run([NODE, `${PACKAGES}/vite/bin/vite.js`, 'build']), BUILD_TIMEOUT);

test('the recipe type-checks', () => project.typeCheck(), BUILD_TIMEOUT);

const start = () => project.start(() => [NODE, 'build']);
testRecipe(start);
testShutdown(start);
