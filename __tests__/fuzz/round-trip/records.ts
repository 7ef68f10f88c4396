// Each value is drawn from its own path, so that dropping a field leaves the others as they were.
import mongoose from 'mongoose';
import { objectId } from '../../support/database';
import { randomFrom } from '../evaluator/random';
import { mixedValue, REFERENCES, SCALARS } from './values';

const { Int32 } = mongoose.mongo.BSON;

function drawValue(field, name) {
  const random = randomFrom(name);
  if (random.chance(0.05)) return null;
  const { stored, old } = SCALARS[field.type] ?? {};
  const scalar = () => random.pick(random.chance(0.15) ? old : stored);
  const reference = () => random.pick(REFERENCES);
  const object = (at = 0) => ({
    ...(field.hasId && random.chance(0.85) && { _id: objectId(random.integer(1000, 2 ** 24 - 1)) }),
    ...drawObject(field, `${name}.${at}`),
  });
  const list = (make) => random.several(0, 4, make);
  const map = (make) => Object.fromEntries(random.several(0, 3, (at) => ['zyx'[at], make(at)]));
  return {
    scalar,
    list: () => list(scalar),
    map: () => map(scalar),
    mixed: () => mixedValue(random),
    mixedList: () => list(() => mixedValue(random, 1)),
    ref: reference,
    refs: () => list(reference),
    nested: object,
    subdocument: object,
    subdocuments: () => list(object),
    subdocumentMap: () => map(object),
  }[field.kind]();
}

/** Some paths are missing, one may be undeclared, and their order is not the schema's. */
function drawObject({ fields }, name) {
  const entries = Object.entries(fields)
    .filter(([key]) => randomFrom(`${name}.${key}?`).chance(0.85))
    .map(([key, field]) => [key, drawValue(field, `${name}.${key}`)]);
  const random = randomFrom(`${name}+`);
  if (random.chance(0.2)) entries.push(['legacy', mixedValue(random, 2)]);
  return Object.fromEntries(random.chance(0.3) ? entries.reverse() : entries);
}

/** A record as years of other programs may have left it. */
export const drawRecord = (app, name) => ({
  _id: objectId(1),
  ...drawObject(app, name),
  ...(app.hashesPassword && { password: 'hash of old' }),
  ...(!app.noVersionKey && randomFrom(`${name} version`).chance(0.8) && { __v: new Int32(2) }),
});
