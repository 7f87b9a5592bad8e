// Loaded into each Node process of a host, so that none can connect beyond this machine unnoticed.
const { Socket } = require('node:net');

const { connect } = Socket.prototype;

Socket.prototype.connect = function (...args) {
  const [first, second] = args.flat();
  const host = typeof first === 'object' ? first.host : typeof second === 'string' && second;
  if (!host || first.path || ['127.0.0.1', 'localhost', '::1'].includes(host))
    return connect.apply(this, args);

  const message = `Refused a connection beyond loopback, to ${host}`;
  console.error(message);
  process.nextTick(() => this.destroy(new Error(message)));
  return this;
};
