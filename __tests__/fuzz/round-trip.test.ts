import apiQuery from 'mongoose-api-query';
import mongoose from 'mongoose';
import { useDatabase } from '../support/database';
import { runs, seed, timeout } from '../support/fuzz';
import { ONE } from '../support/records';
import { randomFrom } from './evaluator/random';
import { drawApp, simplerThan } from './round-trip/apps';
import { differences, print } from './round-trip/differences';
import { ECHOES, EDITS, editsOf, withValue } from './round-trip/edits';
import { serve } from './round-trip/models';
import { drawRecord } from './round-trip/records';
import { PARTNERS } from './round-trip/values';

const { connection } = useDatabase();
const partner = new mongoose.Schema({ name: String, isOpen: Boolean });
const Partner = connection.model('Partner', partner.plugin(apiQuery, { scope: { isOpen: true } }));
beforeAll(() => Partner.insertMany(PARTNERS));

const WAYS = { ...ECHOES, ...EDITS };

/** Stores an old record in an app, and reads it as a client. Undefined if Mongoose cannot load it. */
async function open(app, name) {
  const { Model, send } = serve(app, connection);
  const record = drawRecord(app, name);
  const store = () => Model.collection.replaceOne({ _id: record._id }, record, { upsert: true });
  await store();
  if (!(await Model.find().catch(() => false))) return undefined;
  const { body: shown } = await send('GET', ONE);

  /** Sends one request to the old record. Gives a report if it stores anything but the edit. */
  async function faultOf(way, edit?) {
    await store();
    const [method, body] = WAYS[way](shown, edit);
    const answer = await send(method, ONE, body).catch((error) => ({ body: error.stack }));
    const found = await Model.collection.findOne({}, { promoteValues: false });
    const expected = edit ? withValue(record, edit.storedAt, edit.saved) : record;
    const faults =
      answer.status === 200
        ? differences(expected, found, [], edit?.storedAt.join('.'))
            .filter(({ path }) => path[0] !== '__v')
            .map((one) => `${one.path.join('.')}: ${print(one.found)}, not ${print(one.expected)}`)
        : [`answered ${answer.status} ${JSON.stringify(answer.body)}`];
    if (faults.length === 0) return undefined;
    return [
      `app     ${JSON.stringify(app)}`,
      `stored  ${print(record)}`,
      `shown   ${JSON.stringify(shown)}`,
      `sent    ${method} ${JSON.stringify(body)}`,
      ...faults.map((fault) => `fault   ${fault}`),
    ].join('\n');
  }
  return { edits: editsOf(app, record, shown), faultOf };
}

/** The report for the simplest app in which the same request still fails. */
async function reduce(app, name, way, edit, report) {
  for (const simpler of simplerThan(app)) {
    const scene = await open(simpler, name);
    const same = scene?.edits.find(({ storedAt }) => String(storedAt) === String(edit?.storedAt));
    const fault = scene && (same || !edit) && (await scene.faultOf(way, same));
    if (fault) return reduce(simpler, name, way, edit, fault);
  }
  return report;
}

test(
  'a record that is sent back keeps its bytes, and an edit changes only its own value',
  async () => {
    const apps = runs(60);
    const sent = Object.fromEntries(Object.keys(WAYS).map((way) => [way, 0]));
    for (let count = 0; count < apps; count++) {
      const name = `${seed}/${count}`;
      const random = randomFrom(name);
      const app = drawApp(random);
      const scene = await open(app, name);
      if (!scene) continue;
      for (const way of Object.keys(scene.edits.length > 0 ? WAYS : ECHOES)) {
        const edit = way in EDITS ? random.pick(scene.edits) : undefined;
        const fault = await scene.faultOf(way, edit);
        sent[way]++;
        if (!fault) continue;
        const report = await reduce(app, name, way, edit, fault);
        throw new Error(`FUZZ_SEED=${seed}, app ${count}, ${way}:\n${report}`);
      }
    }
    // Records that cannot be loaded, or have nothing to edit, would prove nothing.
    expect(Object.keys(sent).filter((way) => sent[way] < apps / 2)).toEqual([]);
  },
  timeout,
);
