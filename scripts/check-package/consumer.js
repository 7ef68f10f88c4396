// An app outside the checkout that installs the package and uses it.
const fs = require('node:fs');
const path = require('node:path');
const { root, run, tool } = require('./run');

/** `name@version` of what the checkout has installed under a name or an alias. */
function locked(installedAs) {
  const { name, version } = require(path.join(root, 'node_modules', installedAs, 'package.json'));
  return `${name}@${version}`;
}

function installConsumer(work, from, mongoose) {
  const app = fs.mkdtempSync(path.join(work, 'app-'));
  fs.cpSync(path.join(__dirname, 'app'), app, { recursive: true });
  fs.cpSync(path.join(root, '__tests__', 'types'), path.join(app, 'types'), { recursive: true });
  fs.writeFileSync(path.join(app, 'package.json'), '{ "private": true }\n');

  const packages = [mongoose, 'express', '@types/express', '@types/node'].map(locked);
  run(app, 'npm', 'install', '--prefer-offline', '--no-audit', '--no-fund', from, ...packages);
  return app;
}

const checkEntries = (app) => run(app, process.execPath, 'entries.mjs');
const checkQueries = (app, uri) => run(app, process.execPath, 'query.js', uri);
const checkTypes = (app) => run(app, tool('tsc'), '--project', 'types');

module.exports = { checkEntries, checkQueries, checkTypes, installConsumer };
