import apiQuery from 'mongoose-api-query';
import mongoose from 'mongoose';
import { objectId, useDatabase } from '../support/database';
import { runs, seed, timeout } from '../support/fuzz';
import { ONE } from '../support/records';
import { randomFrom } from './evaluator/random';
import { drawApp, simplerThan } from './round-trip/apps';
import { differences, print } from './round-trip/differences';
import { editsOf, withValue } from './round-trip/edits';
import { drawExport, exportOf, withAwkwardText, withEdit } from './round-trip/exports';
import { serve } from './round-trip/models';
import { drawRecord } from './round-trip/records';
import { PARTNERS } from './round-trip/values';

const { connection } = useDatabase();
const partner = new mongoose.Schema({ name: String, isOpen: Boolean });
const Partner = connection.model('Partner', partner.plugin(apiQuery, { scope: { isOpen: true } }));
beforeAll(() => Partner.insertMany(PARTNERS));

/** Stores old records in an app, and exports them. Undefined if Mongoose cannot load the first. */
async function open(app, name) {
  const { query, options } = exportOf(app, drawExport(randomFrom(`${name} export`)));
  const { Model, send } = serve(app, connection, options);
  const records = [];
  await Model.collection.deleteMany({});
  for (const n of [1, 2, 3]) {
    const drawn = { ...drawRecord(app, `${name}/${n}`), _id: objectId(n) };
    const record = withAwkwardText(app, drawn, randomFrom(`${name}/${n} text`));
    await Model.collection.insertOne(record);
    if (await Model.find().catch(() => false)) records.push(record);
    else if (n === 1) return undefined;
    else await Model.collection.deleteOne({ _id: record._id });
  }
  const { body: shown } = await send('GET', `${ONE}?${query}`);
  const { body: exported } = await send('GET', `?format=csv&${query}`);
  const fileWith = (edit) => (edit ? withEdit(exported, options.csv, edit) : exported);

  /** Imports the export. Gives a report if that stores anything but the edit. */
  async function faultOf(edit?) {
    const file = fileWith(edit);
    const answer = await send('POST', '/import', file, { 'content-type': 'text/csv' });
    const found = await Model.collection.find({}, { promoteValues: false }).sort('_id').toArray();
    const at = edit ? [0, ...edit.storedAt] : [];
    const expected = edit ? withValue(records, at, edit.saved) : records;
    const updated = edit ? 1 : 0;
    const counts = { created: 0, updated, unchanged: records.length - updated, skipped: 0 };
    const faults = Object.keys(counts).every((key) => answer.body[key] === counts[key])
      ? differences(expected, found, [], at.join('.'))
          .filter(({ path }) => !(edit && path.join('.') === '0.__v'))
          .map((one) => `${one.path.join('.')}: ${print(one.found)}, not ${print(one.expected)}`)
      : [`answered ${answer.status} ${JSON.stringify(answer.body)}`];
    if (faults.length === 0) return undefined;
    return [
      `app     ${JSON.stringify(app)}`,
      `stored  ${print(records)}`,
      `export  ${query} ${JSON.stringify(exported)}`,
      ...(edit ? [`edited  ${JSON.stringify(file)}`] : []),
      ...faults.map((fault) => `fault   ${fault}`),
    ].join('\n');
  }
  const edits = editsOf(app, records[0], shown).filter(fileWith);
  return { edits, faultOf };
}

/** The report for the simplest app in which the same import still fails. */
async function reduce(app, name, edit, report) {
  for (const simpler of simplerThan(app)) {
    const scene = await open(simpler, name);
    const same = scene?.edits.find(({ storedAt }) => String(storedAt) === String(edit?.storedAt));
    const fault = scene && (same || !edit) && (await scene.faultOf(same));
    if (fault) return reduce(simpler, name, edit, fault);
  }
  return report;
}

test.each([
  ['an export that is imported again changes nothing', false],
  ['an edited cell of an export changes only its own value', true],
])(
  '%s',
  async (_, isEdited) => {
    const apps = runs(50);
    let imports = 0;
    for (let count = 0; count < apps; count++) {
      const name = `${seed}/${count}`;
      const random = randomFrom(name);
      const app = { ...drawApp(random), ...(random.chance(0.3) && { hasVirtual: true }) };
      const scene = await open(app, name);
      if (!scene || (isEdited && scene.edits.length === 0)) continue;
      const edit = isEdited ? random.pick(scene.edits) : undefined;
      const fault = await scene.faultOf(edit);
      imports++;
      if (!fault) continue;
      throw new Error(`FUZZ_SEED=${seed}, app ${count}:\n${await reduce(app, name, edit, fault)}`);
    }
    // Records that cannot be loaded, or have nothing to edit, would prove nothing.
    expect(imports).toBeGreaterThan(apps / 2);
  },
  timeout,
);
