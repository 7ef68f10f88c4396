import { inspect } from 'node:util';
import { objectId, useDatabase } from '../support/database';
import { runs, seed, timeout } from '../support/fuzz';
import { comparable, drawDefaults, withDefaults } from './evaluator/defaults';
import { differenceFrom } from './evaluator/difference';
import { generateDocument, toStored } from './evaluator/documents';
import { matches } from './evaluator/matches';
import { randomFrom } from './evaluator/random';
import { generateRequest } from './evaluator/requests';
import { generateFields, generateIndexes, pathsOf, schemaOf } from './evaluator/schemas';
import { writeUrl } from './evaluator/url';

const DOCUMENTS = 24;
const REQUESTS_PER_SCHEMA = 40;

const db = useDatabase();

/** A model with its indexes built and its documents saved. A label is a place in `documents`. */
async function generateWorld(random) {
  const fields = generateFields(random);
  drawDefaults(random, fields);
  const paths = pathsOf(fields);
  const indexes = generateIndexes(random, paths);
  const documents = Array.from({ length: DOCUMENTS }, () => generateDocument(random, fields));
  const shown = documents.map((document) => withDefaults(document, fields));
  const Model = db.define(schemaOf(fields, indexes));
  await Model.createIndexes();
  const stored = documents.map((document, at) => ({
    // Ids sort by number only among those with as many digits.
    _id: objectId(0x100 + at),
    label: String(at),
    ...toStored(document, fields),
  }));
  // Shuffled, or the order on disk would pass for the order of `_id`.
  await Model.collection.insertMany(random.shuffled(stored));
  // What the evaluator takes for shown is what Mongoose shows.
  const hydrated = await Model.find().sort('_id').select('-_id -label');
  expect(hydrated.map((one) => comparable(one.toObject({ flattenMaps: true })))).toEqual(
    shown.map((one) => comparable(toStored(one, fields))),
  );
  return { Model, paths, indexes, documents, shown };
}

test(
  'generated requests find what a plain evaluator finds',
  async () => {
    const differences = [];
    let requests = 0;
    let selective = 0;
    for (let run = 0; run < runs(25); run++) {
      const random = randomFrom(`${seed}/${run}`);
      const world = await generateWorld(random);
      for (let count = 0; count < REQUESTS_PER_SCHEMA; count++) {
        const request = generateRequest(random, world.paths, world.indexes);
        const url = writeUrl(random, request);
        const documents = request.options.matchDefaults ? world.shown : world.documents;
        const expected = [...world.documents.keys()].filter((at) =>
          matches(documents[at], request.where, request.options),
        );
        const difference = await differenceFrom(expected, world, request, url).catch((error) => ({
          fault: String(error),
        }));
        if (difference) {
          differences.push({ seed, run, ...url, ...request.options, ...difference });
        }
        requests++;
        if (expected.length > 0 && expected.length < DOCUMENTS) selective++;
      }
      await world.Model.collection.drop();
      db.connection.deleteModel(world.Model.modelName);
    }

    // The shortest are the easiest to understand.
    const shortest = differences
      .sort((a, b) => a.selection.length - b.selection.length)
      .slice(0, 3);
    expect(shortest.map((one) => inspect(one, { depth: null }))).toEqual([]);
    // A request that finds everything or nothing would pass under many a wrong filter.
    expect(selective / requests).toBeGreaterThan(0.5);
  },
  timeout,
);
