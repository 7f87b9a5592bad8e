import { setDefaultHeader } from '../protocol/headers.js';
import { withoutUserInfo } from './fetch.js';
import {
  networkError,
  type HttpRequest,
  type Receiver,
  type ResponseHead,
  type Transport,
} from './transport.js';
import { sendXhr } from './xhr.js';

/** React Native's XMLHttpRequest is JavaScript over a native module, which calls this with the request's id. */
type NativeXhr = XMLHttpRequest & { __didCreateRequest?(id: number): void };

/** The XHR transport, with what React Native does differently from a browser put right. */
export const reactNativeTransport: Transport = (request, receiver) => {
  const xhr: NativeXhr = new XMLHttpRequest();
  let isAborted = false;

  // On iOS the id comes later. Until then `abort()` does nothing to the request, and no event tells of the id.
  const takeId = xhr.__didCreateRequest;
  xhr.__didCreateRequest = (id) => {
    takeId!.call(xhr, id);
    if (isAborted) xhr.abort();
  };

  const exchange = sendXhr(xhr, adaptRequest(request), adaptReceiver(xhr, receiver));
  return {
    ...exchange,
    abort() {
      isAborted = true;
      exchange.abort();
    },
  };
};

function adaptRequest(request: HttpRequest): HttpRequest {
  const { body, headers, credentials } = request;
  const type = contentTypeOf(body);
  if (type) setDefaultHeader(headers, 'Content-Type', type);
  return {
    ...request,
    url: withoutUserInfo(request),
    body: body instanceof URLSearchParams ? String(body) : body,
    // An app has no origin, and without `withCredentials` it sends no cookie to anyone.
    credentials: credentials === 'omit' ? 'omit' : 'include',
  };
}

/** Android refuses text or bytes that have no type. A form or a blob gets its own from the native side. */
function contentTypeOf(body: HttpRequest['body']): string | undefined {
  if (typeof body === 'string') return 'text/plain;charset=UTF-8';
  if (body instanceof URLSearchParams) return 'application/x-www-form-urlencoded;charset=UTF-8';
  return body instanceof ArrayBuffer || ArrayBuffer.isView(body) ? 'application/octet-stream' : undefined;
}

function adaptReceiver(xhr: XMLHttpRequest, receiver: Receiver): Receiver {
  let hasText = false;
  return {
    onResponse(head) {
      const text = wholeTextOf(xhr);
      // `responseURL` is set only after the event that announces the response.
      void Promise.resolve().then(() =>
        receiver.onResponse({ ...head, statusText: '', url: xhr.responseURL || '', text } as ResponseHead),
      );
    },
    onText(text) {
      // Android's decoder keeps the BOM.
      receiver.onText(hasText ? text : text.replace(/^\uFEFF/, ''));
      hasText ||= !!text;
    },
    onEnd: receiver.onEnd,
    onFailure: (error, isFinal) => receiver.onFailure(isFinal ? error : nativeFailure(xhr), isFinal),
  };
}

/** As `Response.text`, for the `onopen` of `fetchEventSource`, which often reads the body of an HTTP error. */
function wholeTextOf(xhr: XMLHttpRequest): () => Promise<string> {
  const text = new Promise<string>((resolve, reject) => {
    xhr.addEventListener('load', () => resolve(xhr.responseText));
    xhr.addEventListener('loadend', () => reject(nativeFailure(xhr)));
  });
  // Most responses are never asked for it.
  text.catch(() => {});
  return () => text;
}

/** The native error's text replaces `responseText`. It may quote the URL, so it stays out of the message. */
function nativeFailure(xhr: XMLHttpRequest): ReturnType<typeof networkError> {
  return networkError('network error', xhr.responseText && new Error(xhr.responseText));
}
