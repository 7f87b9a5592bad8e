import { outputOf } from '../support/processes.js';

test('useEventSource makes no request while a server renders', async () => {
  const output = await outputOf(`
    import { createSSRApp, h } from 'vue';
    import { renderToString } from 'vue/server-renderer';
    import VueSSE, { useEventSource } from 'headwater-sse/vue';
    const fetch = () => console.log('a request was made');
    useEventSource('http://127.0.0.1/outside', { fetch });
    const app = createSSRApp({
      setup() {
        const { state, connect } = useEventSource('/relative', { fetch });
        connect();
        return () => h('p', state.value);
      },
    });
    app.use(VueSSE).$sse.create('/relative');
    console.log(await renderToString(app));`);
  expect(output).toBe('<p>disconnected</p>');
});
