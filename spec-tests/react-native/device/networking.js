import { request as httpRequest } from 'node:http';
import { buffer } from 'node:stream/consumers';

const MAX_REDIRECTS = 20;
const BOUNDARY = 'part-boundary';

/**
 * Takes the place of the native networking module, and makes real requests. It follows NetworkingModule.kt
 * and RCTNetworking.mm in React Native's package. Of OkHttp and NSURLSession it has redirects and cookies.
 */
export function createNetworking(platform, blobs, emit) {
  const isAndroid = platform === 'android';
  const tasks = new Map();
  const cookies = new Map();
  let lastId = 0;

  function complete(id, error = null, isTimeout = false) {
    const task = tasks.get(id);
    if (!tasks.delete(id)) return;
    if (error) task.request?.destroy();
    emit('didCompleteNetworkResponse', [id, error, isTimeout]);
  }

  function start(id, query) {
    tasks.set(id, { url: query.url });
    run(id, query).then(
      () => complete(id),
      (error) => complete(id, error.message),
    );
  }

  async function run(id, query) {
    const { response, url } = await follow(tasks.get(id), { ...query, ...encodeBody(query) }, MAX_REDIRECTS);
    const headers = Object.entries(response.headersDistinct).map(([name, all]) => [name, all.join(', ')]);
    const tell = (name, ...values) => tasks.has(id) && emit(name, [id, ...values]);
    tell('didReceiveNetworkResponse', response.statusCode, Object.fromEntries(headers), url);

    if (query.incrementalUpdates && query.responseType === 'text') {
      const decode = createDecoder(response.headers['content-type']);
      for await (const chunk of response) tell('didReceiveNetworkIncrementalData', decode(chunk), -1, -1);
    } else {
      const bytes = await buffer(response);
      const encoding = query.responseType === 'base64' ? 'base64' : 'utf8';
      tell(
        'didReceiveNetworkData',
        query.responseType === 'blob' ? blobs.store(bytes) : bytes.toString(encoding),
      );
    }
  }

  function encodeBody({ method, headers, data }) {
    const typed = (body, type) => ({ body, headers: { ...(type && { 'content-type': type }), ...headers } });
    if (method === 'GET') return {};
    if (data.blob) return typed(blobs.bytesOf(data.blob), data.blob.type);
    if (data.formData) return typed(toMultipart(data.formData), `multipart/form-data; boundary=${BOUNDARY}`);
    if (data.string === undefined && data.base64 === undefined) return {};
    if (isAndroid && !headers['content-type'])
      throw new Error('Payload is set but no content-type header specified');
    return typed(Buffer.from(data.string ?? data.base64, data.base64 ? 'base64' : 'utf8'));
  }

  async function follow(task, query, redirectsLeft) {
    const response = await send(task, query);
    const { statusCode, headers } = response;
    if (![301, 302, 303, 307, 308].includes(statusCode) || !headers.location)
      return { response, url: query.url };
    response.destroy();
    if (!redirectsLeft) throw new Error('Too many follow-up requests');
    const asGet = statusCode < 307 && { method: 'GET', body: undefined };
    return follow(
      task,
      { ...query, ...asGet, url: new URL(headers.location, query.url).href },
      redirectsLeft - 1,
    );
  }

  function send(task, { method, url, headers: given, body, withCredentials }) {
    // OkHttp writes a header's value as UTF-8, and does nothing with a user and password in the URL.
    const encode = (value) => (isAndroid ? Buffer.from(value).toString('latin1') : value);
    const headers = Object.fromEntries(Object.entries(given).map(([name, value]) => [name, encode(value)]));
    const target = Object.assign(new URL(url), { username: '', password: '' });
    if (withCredentials && cookies.size) headers.cookie ??= [...cookies.values()].join('; ');

    return new Promise((resolve, reject) => {
      task.request = httpRequest(target, { method, headers, agent: false, maxHeaderSize: 256 * 1024 });
      task.request.on('error', reject).end(body);
      task.request.on('response', (response) => {
        for (const line of (withCredentials && response.headers['set-cookie']) || [])
          cookies.set(line.split('=')[0], line.split(';')[0]);
        resolve(response);
      });
    });
  }

  const android = {
    sendRequest(method, url, id, headers, data, responseType, incrementalUpdates, _timeout, withCredentials) {
      const query = { method, url, data, responseType, incrementalUpdates, withCredentials };
      start(id, { ...query, headers: Object.fromEntries(headers) });
    },
    abortRequest: (id) => complete(id, 'Canceled'),
  };
  // On iOS the module makes the id, on a queue of its own, so JavaScript learns it later.
  const ios = {
    sendRequest: (query, onId) =>
      setImmediate(() => {
        start(++lastId, query);
        onId(lastId);
      }),
    abortRequest: (id) => setImmediate(() => complete(id, 'cancelled')),
  };

  const idsOf = (url) => [...tasks].filter(([, task]) => task.url === url).map(([id]) => id);
  return {
    module: { ...(isAndroid ? android : ios), addListener() {}, removeListeners() {} },
    countRequests: (url) => idsOf(url).length,
    failRequests: (url, text, isTimeout) => idsOf(url).forEach((id) => complete(id, text, isTimeout)),
  };
}

function toMultipart(parts) {
  const encode = ({ headers, string }) => {
    const lines = (Array.isArray(headers) ? headers : Object.entries(headers)).map((pair) => pair.join(': '));
    return `--${BOUNDARY}\r\n${lines.join('\r\n')}\r\n\r\n${string}\r\n`;
  };
  return Buffer.from(`${parts.map(encode).join('')}--${BOUNDARY}--\r\n`);
}

/** As Android's: it obeys `charset`, keeps a BOM, holds back a cut character, and drops a chunk that is invalid. */
function createDecoder(contentType = '') {
  const charset = /charset=([\w-]+)/i.exec(contentType)?.[1] ?? 'utf-8';
  const decoder = new TextDecoder(charset, { fatal: true, ignoreBOM: true });
  let held = Buffer.alloc(0);

  return (chunk) => {
    const bytes = Buffer.concat([held, chunk]);
    for (let end = bytes.length; end > bytes.length - 4 && end >= 0; end--) {
      held = bytes.subarray(end);
      try {
        return decoder.decode(bytes.subarray(0, end));
      } catch {
        // Once more, without the last byte.
      }
    }
    held = Buffer.alloc(0);
    return '';
  };
}
