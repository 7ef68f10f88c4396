import mongoose from 'mongoose';
import { TYPES } from './types';

const TYPE_NAMES = [...Object.keys(TYPES), 'string', 'string', 'lowercase', 'number', 'date'];
const LEAVES = ['value', 'value', 'value', 'value', 'list', 'list', 'map'];
const PARENTS = ['nested', 'subdocument', 'subdocuments', 'subdocuments', 'subdocumentMap'];

export const MAP_KEYS = ['north', 'south'];

/** A tree of fields. A leaf has a `type` and the `values` it may hold; a parent has `fields`. */
export function generateFields(random, depth = 0, prefix = 'f') {
  return random.several(depth ? 2 : 6, depth ? 3 : 8, (at) => {
    const name = prefix + 'abcdefgh'[at];
    if (depth < 2 && random.chance(0.3)) {
      return { name, shape: random.pick(PARENTS), fields: generateFields(random, depth + 1, name) };
    }
    const type = random.pick(TYPE_NAMES);
    const shape = random.pick(LEAVES);
    const values = random.several(1, 2, () => random.pick(TYPES[type].families)).flat();
    const alias = shape === 'value' && random.chance(0.25) ? `${name}Alias` : undefined;
    return { name, shape, type, values, alias };
  });
}

/** `nesting` is the path from the nearest Schema, which Mongoose wants in front of an alias. */
export function definitionOf(fields, nesting = '') {
  const define = (field) => {
    const plain = defineType(field);
    if (field.storedDefault === undefined) return plain;
    const options = Array.isArray(plain) || field.shape === 'subdocument' ? { type: plain } : plain;
    return { ...options, default: field.storedDefault };
  };
  const defineType = ({ name, shape, type, alias, fields: children }) => {
    if (shape === 'nested') return definitionOf(children, `${nesting}${name}.`);
    const one = children
      ? new mongoose.Schema(definitionOf(children), { _id: false })
      : { ...TYPES[type].definition, ...(alias && { alias: nesting + alias }) };
    if (shape === 'list' || shape === 'subdocuments') return [one];
    return shape === 'map' || shape === 'subdocumentMap' ? { type: Map, of: one } : one;
  };
  return Object.fromEntries(fields.map((field) => [field.name, define(field)]));
}

/**
 * Every path that a condition can name. `steps` lead through a stored document and `aliased` is
 * their other spelling. `isArray` says that the path ends at an array, and `arrays` counts those
 * that it may enter.
 */
export function pathsOf(fields, parent = { steps: [], arrays: 0 }) {
  return fields.flatMap((field) => {
    const at = (...more) => ({
      field,
      steps: [...parent.steps, field.name, ...more],
      aliased: [...parent.steps, field.alias ?? field.name, ...more],
      arrays: parent.arrays + Number(field.type === 'mixed'),
    });
    const array = { ...at(), isArray: true, arrays: parent.arrays + 1 };
    const below = (path) => pathsOf(field.fields, path);
    switch (field.shape) {
      case 'value':
        return field.type === 'mixed' ? [at(), at('inner')] : [at()];
      case 'list':
        return [array, at(1)];
      case 'map':
        return MAP_KEYS.map((key) => at(key));
      case 'subdocuments':
        return [array, ...below(array), ...below(at(0))];
      case 'subdocumentMap':
        return below(at(MAP_KEYS[0]));
      default:
        return [at(), ...below(at())];
    }
  });
}

export const isLeaf = (path) => !path.field.fields;
export const hasPosition = (path) => path.steps.some(Number.isInteger);
export const nameOf = (path) => path.steps.join('.');

/** Some leaves, of which at most one may hold an array: all that an index or a sort can take. */
export function generateKeys(random, paths, most) {
  return random
    .shuffled(paths.filter((path) => isLeaf(path) && !hasPosition(path)))
    .slice(0, random.integer(1, most))
    .filter((path, at, all) => !path.arrays || at === all.findIndex(({ arrays }) => arrays))
    .map((path) => ({ path, direction: random.pick([1, -1]) }));
}

export function generateIndexes(random, paths) {
  // MongoDB 6.0.5 loses documents when such an index serves a nested $elemMatch beside an $or.
  const shallow = paths.filter(({ arrays }) => arrays < 2);
  const indexes = random.several(0, 6, () => ({
    keys: generateKeys(random, shallow, 2),
    endsInId: random.chance(0.3),
    sparse: random.chance(0.15),
  }));
  const first = ({ keys }) => keys[0]?.path;
  return indexes.filter(
    (one) => first(one) && one === indexes.find((other) => first(other) === first(one)),
  );
}

export function schemaOf(fields, indexes) {
  const schema = new mongoose.Schema(definitionOf(fields));
  for (const { keys, endsInId, sparse } of indexes) {
    const entries = keys.map(({ path, direction }) => [nameOf(path), direction]);
    schema.index({ ...Object.fromEntries(entries), ...(endsInId && { _id: 1 }) }, { sparse });
  }
  return schema;
}
