import { useDatabase } from '../../support/database';
import { runs, seed, timeout } from '../../support/fuzz';
import { compareSerializers } from '../../support/raw-cases';

const db = useDatabase();

test(
  'raw, plain and hydrated output are the same bytes, on and off the schema',
  async () => {
    const count = runs(60);
    const used = { raw: 0, plain: 0, hydrated: 0, transformed: 0, populated: 0 };
    for (let n = 0; n < count; n++) await compareSerializers(db, seed * 10_000 + n, used);
    const seldomUsed = Object.entries(used).filter(
      ([name, times]) => times < (name === 'populated' ? 1 : count),
    );
    expect(seldomUsed).toEqual([]);
  },
  timeout,
);
