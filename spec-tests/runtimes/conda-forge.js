/** The programs that come from conda-forge, by package and version. */
export const builds = {
  node18: { name: 'nodejs', version: '18.20.5', program: 'node' },
  node22: { name: 'nodejs', version: '22.22.3', program: 'node' },
  node24: { name: 'nodejs', version: '24.16.0', program: 'node' },
  phantomjs: { name: 'phantomjs', version: '2.1.1', program: 'phantomjs' },
  webkit534: { name: 'wkhtmltopdf', version: '0.12.4', program: 'wkhtmltoimage' },
  // The QtWebEngine of Qt 5.9 is Chromium 56.
  chromium56: { name: 'pyqt', version: '5.9.2', program: 'python' },
};

/** From the project's root. git, the linters and jest pass over node_modules, and npm keeps a dotted folder. */
export const folderOf = ({ name, version }) =>
  `spec-tests/runtimes/node_modules/.conda-forge/${name}-${version}`;

export const programOf = (build) => `${folderOf(build)}/bin/${build.program}`;
