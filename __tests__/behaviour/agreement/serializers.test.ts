import { useDatabase } from '../../support/database';
import { runs, seed, timeout } from '../../support/fuzz';
import { compareSerializers } from '../../support/raw-cases';

const db = useDatabase();

test(
  'raw and hydrated output are the same bytes, on and off the schema',
  async () => {
    const count = runs(40);
    let written = 0;
    for (let n = 0; n < count; n++) written += await compareSerializers(db, seed * 10_000 + n);
    expect(written).toBeGreaterThan(count * 4);
  },
  timeout,
);
