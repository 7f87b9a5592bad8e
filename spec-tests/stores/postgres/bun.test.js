import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { postgres15 } from '../../support/postgres-servers.js';
import { describeWith } from '../../support/requirements.js';
import { useDatabase } from './database.js';

const BUN = 'spec-tests/stores/postgres/node_modules/@oven/bun-linux-x64/bin/bun';

describeWith({ postgres15 }, "Bun's SQL", () => {
  const database = useDatabase();

  /** Runs the body of an async function in Bun, and returns its result. */
  async function inBun(body) {
    const source = `
      import { SQL } from 'bun';
      import { PostgresStore } from 'headwater-sse/postgres';
      import { Channel, createEventResponse } from 'headwater-sse/server';
      const sql = new SQL('postgres://postgres@127.0.0.1:${database.port}/postgres');
      const failureOf = (work) => work.then(() => 'none', ({ kind, message }) => kind + ': ' + message);
      console.log(JSON.stringify(await (async () => { ${body} })()));
      process.exit();`;
    const { stdout } = await promisify(execFile)(BUN, ['--no-install', '--eval', source], {
      timeout: 50_000,
    });
    return JSON.parse(stdout);
  }

  test('it migrates, and delivers what a transaction and a channel publish', async () => {
    const [missing, text] = await inBun(`
      const store = new PostgresStore(sql, { schema: 'bun' });
      const channel = new Channel({ store });
      const missing = await failureOf(channel.position());
      await store.migrate();
      await sql.begin((transaction) => transaction\`select bun.publish('default', null, \${'a'})\`);
      await channel.publish({ data: 'b' });
      const use = (stream) => channel.subscribe(stream, { after: 'start' }).then(() => stream.close());
      return [missing, await createEventResponse(new Request('http://127.0.0.1/'), use).text()];`);
    expect(missing).toMatch(/^request: .*migrate\(\)/);
    expect(text.match(/(?<=^data: ).*/gm).slice(0, 2)).toEqual(['a', 'b']);
  });

  test('a publish is tried again after a lock timeout', async () => {
    const id = await inBun(`
      let release;
      const channel = new Channel({ store: new PostgresStore(sql, { onAvailability: () => release() }) });
      await new Promise((onHeld) => sql.begin(async (transaction) => {
        await transaction\`select headwater.maintain()\`;
        await new Promise((resolve) => onHeld(void (release = resolve)));
      }));
      return channel.publish({ data: 'a' });`);
    expect(id).toMatch(/^1-/);
  });

  test('its transaction and its reserved connection are refused', async () => {
    const failures = await inBun(`
      const refusalOf = async (pool) => { try { new PostgresStore(pool); } catch (error) { return String(error); } };
      return [await sql.begin(refusalOf), await refusalOf(await sql.reserve())];`);
    expect(failures).toEqual(Array(2).fill(expect.stringMatching(/^TypeError: pool must/)));
  });
});
