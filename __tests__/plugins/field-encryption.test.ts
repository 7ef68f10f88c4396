import { randomBytes } from 'node:crypto';
import mongoose from 'mongoose';
import { fieldEncryption } from 'mongoose-field-encryption';
import { useDatabase } from '../support/database';
import { keepsEncryption } from './ciphertext';
import { keepsTheRules, members, PATHS, RULES } from './rules';

const db = useDatabase();
const fields = ['note', 'codes', 'pin'];
const schema = new mongoose.Schema({
  ...PATHS,
  note: String,
  codes: { type: [String], default: undefined },
}).plugin(fieldEncryption, { secret: randomBytes(32).toString('hex'), fields });
const Member = db.define(schema, RULES);
beforeAll(async () => {
  for (const member of members()) await Member.create(member);
});

keepsTheRules(() => Member);
keepsEncryption(
  db,
  Member,
  fields.flatMap((path) => [`__enc_${path}`, `__enc_${path}_d`]),
);
