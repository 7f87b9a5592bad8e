/** The servers that come from conda-forge, beside Debian's Redis 7.0. Redis 7.2.4 writes a Lua number as 1e+8. */
export const servers = [
  ['redis-server', '7.2.4'],
  ['redis-server', '8.8.0'],
  ['valkey-server', '9.1.0'],
].map(([name, version]) => {
  const folder = `spec-tests/stores/redis/node_modules/.conda-forge/${name}-${version}`;
  return { name, version, folder, program: `${folder}/bin/${name}` };
});
