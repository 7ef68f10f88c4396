const fs = require('node:fs');
const path = require('node:path');

/** The first file of this name in a folder of the PATH. */
const onPath = (name) =>
  (process.env.PATH ?? '')
    .split(path.delimiter)
    .filter(Boolean)
    .map((folder) => path.resolve(folder, name))
    .find((file) => fs.existsSync(file));

module.exports = { onPath };
