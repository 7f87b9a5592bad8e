/** Added to lib/streams.ts, so that a request can ask for a `recheck` that a test can wait for. */
export const RECHECK_BY_QUERY = `
const realRespond = hub.respond.bind(hub);
hub.respond = (request, authorize, options) => {
  const recheck = new URL(request.url).searchParams.get('recheck');
  return realRespond(request, authorize, recheck ? { ...options, recheck: Number(recheck) } : options);
};`;

/** The files that docs/nextjs.md leaves to the reader, and the routes that only the tests use. */
export const nextApp = {
  'next.config.js': `export default {
    // The packages are linked from outside the app's folder.
    turbopack: { root: '/' },
    // The first would look for an upgrade on the network, and the second would cache the snapshot.
    experimental: { agentUpgrade: false, serverComponentsHmrCache: false },
  };`,
  'tsconfig.json': {
    compilerOptions: {
      target: 'es2017',
      strict: true,
      skipLibCheck: true,
      module: 'esnext',
      moduleResolution: 'bundler',
      paths: { '@/*': ['./*'] },
    },
  },
  'app/layout.tsx': `import Link from 'next/link';
    export default function Layout({ children }: { children: React.ReactNode }) {
      return <html><body><Link href="/about">About</Link>{children}</body></html>;
    }`,
  'app/about/page.tsx': `export default function About() { return <p>About this app</p>; }`,
  'app/login/page.tsx': `export default function Login() { return <p>Sign in</p>; }`,
  'lib/app.ts': `import { cookies, headers } from 'next/headers';
    import pg from 'pg';
    import { cache } from 'react';
    import { createClient } from 'redis';
    import { PostgresStore } from 'headwater-sse/postgres';
    import { RedisStore } from 'headwater-sse/redis';

    type Note = { id: number; text: string };
    const get = (path: string, signal?: AbortSignal) => fetch(process.env.BACKEND + path, { signal });

    const { REDIS_URL: url, DATABASE_URL: connectionString } = process.env;
    const pool = connectionString && new pg.Pool({ connectionString }).on('error', console.error);

    export async function connectStore() {
      if (url) return new RedisStore(await createClient({ url }).on('error', console.error).connect());
      if (!pool) return null;
      const store = new PostgresStore(pool);
      await store.migrate();
      return store;
    }

    // With the cache and the plain fetch that Next.js would reuse while it renders a page.
    export const findSession = cache(async () => {
      const id = (await cookies()).get('user')?.value ?? 'guest';
      if (id !== 'guest' && (await headers()).get('cookie') !== 'user=' + id) throw new Error('Wrong headers.');
      if (pool) return (await pool.query('select id from sessions where id = $1', [id])).rows[0];
      const state = await (await fetch(process.env.BACKEND + '/session?user=' + id)).text();
      if (id !== 'guest') console.log('looked up ' + id + ';');
      if (state === 'broken') throw new Error('The database is away.');
      return state === 'ended' ? undefined : { id };
    });

    export const currentUserId = async () => 'demo';
    export const loadNotes = async (): Promise<Note[]> => (await get('/notes')).json();
    export const saveNote = async (text: string): Promise<Note> =>
      (await (await get('/save?text=' + encodeURIComponent(text))).json()).at(-1);
    export async function* askModel(prompt: string, signal: AbortSignal) {
      const reader = (await get('/model', signal)).body!.pipeThrough(new TextDecoderStream()).getReader();
      for (let next; !(next = await reader.read()).done; ) yield next.value;
    }`,
  'app/publish/route.ts': `export async function POST(request: Request) {
      return new Response(await globalThis.hub.publish('notes', { data: await request.text() }));
    }`,
  'app/disconnect/route.ts': `export async function POST(request: Request) {
      await globalThis.hub.disconnect(await request.text());
      return new Response();
    }`,
  'app/broken/route.ts': `import { createEventResponse, type EventStream } from 'headwater-sse/server';
    export function GET(request: Request) {
      const { search } = new URL(request.url);
      const how = search.replace('=', '');
      function produce(stream: EventStream) {
        stream.send({ data: 'sent' });
        if (how === '?fail') stream.fail();
        else throw new Error('thrown for ' + how);
      }
      const onError = (error: unknown) => console.error('onError:', (error as Error).message);
      return createEventResponse(request, produce, { onError: how === '?report' ? onError : null });
    }`,
};
