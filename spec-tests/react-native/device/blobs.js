import { randomUUID } from 'node:crypto';

/** The native store of blobs, through which React Native's fetch reads every response. */
export function createBlobs() {
  const stored = new Map();
  const bytesOf = ({ blobId, offset, size }) => stored.get(blobId).subarray(offset, offset + size);
  const partOf = ({ type, data }) => (type === 'blob' ? bytesOf(data) : Buffer.from(data));

  return {
    bytesOf,
    store(bytes) {
      const blobId = randomUUID();
      stored.set(blobId, bytes);
      return { blobId, offset: 0, size: bytes.length };
    },
    modules: {
      BlobModule: {
        getConstants: () => ({ BLOB_URI_SCHEME: 'blob', BLOB_URI_HOST: null }),
        addNetworkingHandler() {},
        createFromParts: (parts, blobId) => stored.set(blobId, Buffer.concat(parts.map(partOf))),
        release: (blobId) => stored.delete(blobId),
      },
      FileReaderModule: {
        readAsText: async (blob) => String(bytesOf(blob)),
        readAsDataURL: async (blob) => `data:${blob.type};base64,${bytesOf(blob).toString('base64')}`,
      },
    },
  };
}
