// The other end of `inZone`: reads a module and its input, and writes the result to descriptor 3.
const fs = require('node:fs');
const v8 = require('node:v8');

const { code, input } = v8.deserialize(fs.readFileSync(0));
const loaded = { exports: {} };
new Function('module', 'exports', 'require', code)(loaded, loaded.exports, require);

Promise.resolve(loaded.exports.default(input)).then((result) => {
  // A grid's timers would keep the process alive.
  fs.createWriteStream('', { fd: 3 }).end(v8.serialize(result), () => process.exit(0));
});
