// Runs in the consumer app. A new entry in "exports" is checked here with no further work.
import assert from 'node:assert/strict';
import { createRequire } from 'node:module';
import plugin, { apiQuery, ApiQueryError } from 'mongoose-api-query';

const require = createRequire(import.meta.url);
const manifest = require('mongoose-api-query/package.json');

const required = require('mongoose-api-query');
assert.equal(typeof required, 'function', 'require() gives the plugin itself');
for (const other of [plugin, apiQuery, required.default]) assert.equal(other, required);
assert.ok(ApiQueryError.prototype instanceof Error);

const others = Object.keys(require.cache).filter(
  (file) => !/mongoose-api-query[\\/](?!http|(?:api|import)[\\/])/.test(file.replace(/dist./, '')),
);
assert.deepEqual(others, [], 'the main entry loads no other package, and no other entry');

// Both module systems must give the very same objects, or `instanceof` fails across them.
for (const entry of Object.keys(manifest.exports).filter((key) => key !== './package.json')) {
  const name = manifest.name + entry.slice(1);
  const imported = await import(name);
  const exported = Object.entries(require(name));
  assert.ok(exported.length > 0, `${name} exports nothing`);
  for (const [key, value] of exported) {
    // The client holds no state, and has a build of its own for browsers.
    if (entry === './client') assert.equal(typeof imported[key], typeof value);
    else assert.equal(imported[key], value, `import { ${key} } from '${name}'`);
  }
}

assert.ok('./api' in manifest.exports, 'the entry of defineApi is exported');
const foreign = Object.keys(require.cache).filter(
  (file) => !/node_modules.mongoose-api-query[\\/]/.test(file),
);
assert.deepEqual(foreign, [], 'no entry loads a framework');

const loaded = Object.keys(require.cache).filter((file) => /node_modules.mongoose[\\/]/.test(file));
assert.deepEqual(loaded, [], 'Mongoose is reached through the model, never imported');
