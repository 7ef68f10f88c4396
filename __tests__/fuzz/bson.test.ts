import mongoose from 'mongoose';
import { PathSet } from '../../src/policy/path-set';
import { documentLayout } from '../../src/serialize/raw/layout';
import { Output } from '../../src/serialize/raw/output';
import { RawWriter } from '../../src/serialize/raw/writer';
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
    const layout = documentLayout(schema, PathSet.EMPTY, {
      mongoose,
      projection: {},
      partners: new Map(),
      forCsv: false,
    });
    const outcomes = { written: 0, left: 0 };
    for (let n = 0; n < runs(20_000); n++) {
      const bytes = Buffer.from(
        BSON.serialize({ text: 'TTTTé', n: 0.5, at: new Date(1e12), any: { KKK: ['x'] } }),
      );
      const spots = [
        [bytes.indexOf('TTTT'), 6, 0],
        [bytes.indexOf('\x01n\0') + 3, 8, 0],
        [bytes.indexOf('at\0') + 3, 7, 0],
        [bytes.indexOf('KKK'), 3, 1],
      ];
      d.times(4, () => {
        const [start, length, lowest] = d.pick(spots);
        bytes[start + d.int(length)] = lowest + d.int(256 - lowest);
      });
      const out = new Output(0);
      const isWritten = new RawWriter(out, mongoose, false).document(bytes, layout);
      outcomes[isWritten ? 'written' : 'left']++;
      if (!isWritten) continue;
      const expected = Buffer.from(JSON.stringify(Thing.hydrate(BSON.deserialize(bytes))));
      const written = out.bytes.subarray(0, out.length);
      if (!written.equals(expected))
        expect(written.toString('latin1')).toBe(expected.toString('latin1'));
    }
    expect(outcomes.written).toBeGreaterThan(1000);
    expect(outcomes.left).toBeGreaterThan(1000);
  },
  timeout,
);
