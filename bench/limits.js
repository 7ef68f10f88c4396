// What a request costs as it grows towards a limit, and far past it.
const assert = require('node:assert/strict');
const { monsterSchema } = require('./data');
const { sideBySide } = require('./measure');
const { timeRow } = require('./report');

const times = (count, make) => Array.from({ length: count }, (_, n) => make(n));

/** For each limit: its default, and a parsed query of a given size. */
const SHAPES = {
  parameters: [
    900,
    (size) => Object.fromEntries(times(size, (n) => [`or[${n}][age]`, `{gt}${n}`])),
  ],
  listItems: [1000, (size) => ({ age: times(size, String).join() })],
  valueBytes: [16_384, (size) => ({ bio: 'a.'.repeat(size / 2) })],
};

module.exports = async function limits(connection) {
  const Model = connection.model('Limited', monsterSchema());
  const rows = [];
  for (const [name, [limit, make]] of Object.entries(SHAPES)) {
    const [tenth, full, huge] = [Math.round(limit / 10), limit, limit * 100].map(make);
    const refuse = () => assert.throws(() => Model.apiQuery(huge), { code: 'limit_exceeded' });
    const time = await sideBySide(
      { tenth: () => void Model.apiQuery(tenth), full: () => void Model.apiQuery(full), refuse },
      101,
    );
    rows.push(
      timeRow({ work: `A request at the \`${name}\` limit`, against: 'Ten requests of a tenth' }, [
        time.full,
        time.tenth * 10,
      ]),
      timeRow({ work: 'Refusing 100 times that', against: 'Accepting the limit' }, [
        time.refuse,
        time.full,
      ]),
    );
  }
  return rows;
};
