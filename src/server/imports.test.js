import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

const importsOf = (file) =>
  [...readFileSync(file, 'utf8').matchAll(/from '(\..*)\.js'/g)].map(([, path]) =>
    join(dirname(file), `${path}.ts`),
  );

test('no files of the server import each other in a circle, not even for types', () => {
  const [finished, circles] = [new Set(), []];
  function visit(file, path) {
    if (path.includes(file)) return circles.push([...path.slice(path.indexOf(file)), file].join(' > '));
    if (finished.has(file) || !file.startsWith(join('src', 'server'))) return;
    for (const next of importsOf(file)) visit(next, [...path, file]);
    finished.add(file);
  }
  for (const name of readdirSync('src/server', { recursive: true }))
    if (name.endsWith('.ts')) visit(join('src/server', name), []);
  expect([finished.size > 40, circles]).toEqual([true, []]);
});
