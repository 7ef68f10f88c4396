const assert = require('node:assert/strict');
const { fork } = require('node:child_process');
const { once } = require('node:events');
const { SIZE } = require('./data');
const { memoryRow } = require('./report');

/** The peak resident memory, in MB, of a new process that exports `size` documents. */
async function peakOf(uri, dbName, format, size) {
  const child = fork(require.resolve('./export-server'), [uri, dbName]);
  try {
    const [{ port }] = await once(child, 'message');
    const reported = once(child, 'message');
    const response = await fetch(`http://127.0.0.1:${port}/?format=${format}&serial={lt}${size}`);
    let lines = 0;
    for await (const chunk of response.body) for (const byte of chunk) lines += Number(byte === 10);
    assert.equal(lines, size + Number(format === 'csv'));
    const [{ peak }] = await reported;
    return peak;
  } finally {
    child.kill();
  }
}

module.exports = async function memory(uri, dbName) {
  const rows = [];
  for (const format of ['csv', 'ndjson']) {
    const peaks = [
      await peakOf(uri, dbName, format, SIZE),
      await peakOf(uri, dbName, format, SIZE / 10),
    ];
    const work = `${format.toUpperCase()} export of a million`;
    rows.push(memoryRow({ work, against: 'One of 100,000' }, peaks));
  }
  return rows;
};
