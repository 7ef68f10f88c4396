import { randomBytes } from 'node:crypto';
import mongoose from 'mongoose';
import encryption from 'mongoose-encryption';
import { useDatabase } from '../support/database';
import { keepsEncryption } from './ciphertext';
import { keepsTheRules, members, PATHS, RULES } from './rules';

const db = useDatabase();
const schema = new mongoose.Schema({
  ...PATHS,
  note: String,
  codes: { type: [String], default: undefined },
}).plugin(encryption, {
  secret: randomBytes(32).toString('hex'),
  encryptedFields: ['pin', 'note', 'codes'],
});
const Member = db.define(schema, RULES);
beforeAll(async () => {
  for (const member of members({ note: 'plain' })) await Member.create(member);
});

keepsTheRules(() => Member);
keepsEncryption(db, Member, ['_ct', '_ac']);

test('of two paths decrypted from one ciphertext, only the visible one is returned', async () => {
  expect(await Member.collection.findOne()).not.toHaveProperty('note');
  expect(await Member.findOne()).toMatchObject({ note: 'plain', pin: 'HIDDEN' });
  const [member] = await Member.apiQuery('label=a');
  expect(member.note).toBe('plain');
  expect(member.pin).toBeUndefined();
});
