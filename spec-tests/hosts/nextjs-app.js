/** The files that docs/nextjs.md leaves to the reader, and two routes that only the tests use. */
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
  'lib/app.ts': `type Note = { id: number; text: string };
    const get = (path: string, signal?: AbortSignal) => fetch(process.env.BACKEND + path, { signal });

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
