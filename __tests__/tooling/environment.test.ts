import mongoose from 'mongoose';

describe('the test environment', () => {
  test('is not in UTC, so that a date read in the local zone fails a test', () => {
    expect(new Date('2024-01-15T00:00:00Z').getTimezoneOffset()).toBe(210);
  });

  test('has a server that answers', async () => {
    const connection = await mongoose.createConnection(process.env.TEST_MONGODB_URI).asPromise();
    try {
      expect(await connection.db.command({ ping: 1 })).toMatchObject({ ok: 1 });
    } finally {
      await connection.close();
    }
  });
});
