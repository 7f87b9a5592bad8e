// It imports nothing first, so that the contender pays for every Node module that it needs.
const { specifier, url } = JSON.parse(process.argv[2]);

const start = performance.now();
const { EventSource } = await import(specifier);
new EventSource(`${url}/idle`).onmessage = () => {
  const milliseconds = performance.now() - start;
  process.stdout.write(JSON.stringify(milliseconds), () => process.exit());
};
