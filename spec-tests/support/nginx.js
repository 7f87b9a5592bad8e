import { chmodSync, existsSync, writeFileSync } from 'node:fs';
import { afterwards } from './fixtures.js';
import { freePort } from './listen.js';
import { findProgram, startProcess, temporaryFolder, untilListening } from './processes.js';

export const nginx = findProgram('nginx');
export const nchan = ['/usr/lib/nginx/modules/ngx_nchan_module.so'].find(existsSync);

/** Runs nginx for the current test, with `server` as the inside of its one server block. Gives its URL. */
export async function startNginx({ main = '', http = '', server }) {
  const folder = temporaryFolder();
  chmodSync(folder.path, 0o755);
  const port = await freePort();
  const paths = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(
    (name) => `${name}_temp_path ${name};`,
  );
  writeFileSync(
    `${folder.path}/nginx.conf`,
    `${main} daemon off; pid nginx.pid; events { worker_connections 2048; }
     http { access_log off; ${paths.join(' ')} ${http} server { listen 127.0.0.1:${port}; ${server} } }`,
  );
  const running = startProcess(nginx, ['-p', folder.path, '-c', 'nginx.conf', '-e', 'stderr']);
  afterwards(() => running.stop().then(folder.remove));
  await untilListening(port, running);
  return `http://127.0.0.1:${port}`;
}
