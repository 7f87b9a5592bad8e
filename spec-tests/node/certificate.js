import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { findProgram, temporaryFolder } from '../support/processes.js';

export const openssl = findProgram('openssl');

/** A self-signed certificate for an IP address, and its key. */
export function certificate(name, address) {
  const folder = temporaryFolder();
  const [key, cert] = ['key', 'cert'].map((part) => `${folder.path}/${name}.${part}`);
  const command = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2 -subj /CN=${name}`;
  const files = ['-addext', `subjectAltName=IP:${address}`, '-keyout', key, '-out', cert];
  execFileSync(openssl, [...command.split(' '), ...files], { stdio: 'ignore' });
  const pair = { key: readFileSync(key), cert: readFileSync(cert) };
  folder.remove();
  return pair;
}
