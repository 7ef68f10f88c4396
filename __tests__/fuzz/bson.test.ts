import mongoose from 'mongoose';
import { RawRow } from '../../src/ir/row';
import { selectAll } from '../../src/plan/selection';
import { PathSet } from '../../src/ir/path-set';
import { schemaInfoOf } from '../../src/schema/schema-cache';
import { writeRows } from '../../src/serialize/raw/page';
import { Source } from '../../src/serialize/source';
import { runs, seed, timeout } from '../support/fuzz';
import { dice } from '../support/dice';

const { BSON } = mongoose.mongo;
const schema = new mongoose.Schema(
  { text: String, n: Number, at: Date, any: {} },
  { _id: false, autoIndex: false, autoCreate: false },
);
const Thing = mongoose.model('Thing', schema);

// The server checks a document's structure, but not its text, numbers or dates.
test(
  'with any bytes in its values, a document is written as Mongoose would, or not at all',
  () => {
    const d = dice(seed);
    const view = {
      model: Thing,
      schemaInfo: schemaInfoOf(schema),
      rules: { hidden: PathSet.EMPTY },
    };
    const rules = { selection: selectAll(view), unshown: PathSet.EMPTY };
    const outcomes = { written: 0, left: 0 };
    for (let n = 0; n < runs(20_000); n++) {
      const bytes = Buffer.from(
        BSON.serialize({ text: 'TTTTTTTTTé', n: 0.5, at: new Date(1e12), any: { KKK: ['x'] } }),
      );
      const spots = [
        [bytes.indexOf('TTTT'), 11, 0],
        [bytes.indexOf('\x01n\0') + 3, 8, 0],
        [bytes.indexOf('at\0') + 3, 7, 0],
        [bytes.indexOf('KKK'), 3, 1],
      ];
      d.times(4, () => {
        const [start, length, lowest] = d.pick(spots);
        bytes[start + d.int(length)] = lowest + d.int(256 - lowest);
      });
      const rows = [new RawRow(bytes, BSON.deserialize)];
      const source = new Source({ rules, rows, partners: new Map() });
      const [written] = writeRows(source, { forCsv: false, addsId: false });
      outcomes[written ? 'written' : 'left']++;
      if (!written) continue;
      const expected = Buffer.from(JSON.stringify(Thing.hydrate(BSON.deserialize(bytes))));
      if (!written.equals(expected))
        expect(written.toString('latin1')).toBe(expected.toString('latin1'));
    }
    expect(outcomes.written).toBeGreaterThan(1000);
    expect(outcomes.left).toBeGreaterThan(1000);
  },
  timeout,
);
