import fc from 'fast-check';
import { useDatabase } from '../../support/database';
import { refusal } from '../../support/requests';

const db = useDatabase();

describe('numbers and dates', () => {
  const Row = db.define({ size: Number, at: Date });
  const digits = fc.stringMatching(/^\d{1,9}$/);
  const number = fc.oneof(
    digits,
    fc.tuple(digits, digits).map((parts) => parts.join('.')),
  );
  const date = fc.date({
    min: new Date('1000-01-01'),
    max: new Date('9999-12-30'),
    noInvalidDate: true,
  });
  const samples = fc.sample(fc.tuple(number, date), { seed: 8, numRuns: 900 });

  test('find what JavaScript stores for the same text', async () => {
    await Row.collection.insertMany(samples.map(([size, at]) => ({ size: Number(size), at })));
    const instants = samples.map(([, at]) => at.toISOString());
    for (const params of [
      { size: samples.map(([size]) => size) },
      { at: instants },
      { at: instants.map((text) => text.slice(0, 10)) },
    ]) {
      expect((await Row.apiPage(params)).total).toBe(samples.length);
    }
  });

  test.each([
    '2023-02-29',
    '1900-02-29T00:00:00Z',
    '2024-04-31',
    '2024-13-01',
    '2024-00-10',
    '2024-01-00',
    '2024-01-39',
  ])('refuse %s', (at) => expect(refusal(Row, { at }).code).toBe('invalid_value'));
});
