import { outputOf } from '../support/processes.js';

test.each(['id', 'lastEventId', 'type'])(
  'keeping the %s of 2,000 large events does not keep their text',
  async (field) => {
    const megabytes = await outputOf(
      `import { readEvents } from 'headwater-sse';
     function* chunks() {
       for (let n = 0; n < 2000; n++)
         yield Buffer.from(\`id: a-rather-long-id-\${n}\\nevent: a-rather-long-type\\ndata: \${'x'.repeat(50_000)}\\n\\n\`);
     }
     const kept = [];
     for await (const event of readEvents(chunks())) kept.push(event.${field});
     gc();
     console.log(kept.length === 2000 && process.memoryUsage().heapUsed / 1e6);`,
      ['--expose-gc'],
    );
    // The text is 100 MB.
    expect(Number(megabytes)).toBeLessThan(20);
  },
);
