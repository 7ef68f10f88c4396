// An app is drawn as plain data, so that a failure can print it and drop parts of it.
import { SCALARS } from './values';

const TYPES = ['String', 'String', 'Number', ...Object.keys(SCALARS)];
const LEAVES = ['scalar', 'scalar', 'scalar', 'list', 'map', 'mixed', 'mixedList', 'ref', 'refs'];
const PARENTS = ['nested', 'subdocument', 'subdocuments', 'subdocuments', 'subdocumentMap'];

/** Mongoose refuses `select: false` inside a Map. */
function drawField(random, depth, mayHide) {
  const kind = random.pick(depth < 2 && random.chance(0.4) ? PARENTS : LEAVES);
  if (PARENTS.includes(kind)) {
    const fields = drawFields(random, depth + 1, mayHide && kind !== 'subdocumentMap');
    return { kind, ...(kind !== 'nested' && random.chance(0.5) && { hasId: true }), fields };
  }
  if (!['scalar', 'list', 'map'].includes(kind)) return { kind };
  const field = { kind, type: random.pick(TYPES) };
  if (kind !== 'scalar') return field;
  return {
    ...field,
    ...(mayHide && random.chance(0.2) && { isHidden: true }),
    ...(random.chance(0.25) && { hasDefault: true }),
    ...(field.type === 'String' && random.chance(0.3) && { hasGetter: true }),
  };
}

const drawFields = (random, depth, mayHide) =>
  Object.fromEntries(
    random.several(1, depth ? 3 : 6, (at) => ['abcdef'[at], drawField(random, depth, mayHide)]),
  );

/** What an app may do to a path for display. */
function habitsFor({ kind, type, isHidden }) {
  if (isHidden) return [];
  const changes = [
    ...(kind === 'scalar' && type === 'String' ? ['prefix', 'prefix'] : []),
    ...(kind === 'list' || kind === 'mixedList' || kind === 'subdocuments'
      ? ['filter', 'reorder']
      : []),
    ...(kind === 'scalar' ? ['blank'] : []),
  ];
  const populates = ['find hook', 'defaultPopulate'].map((by) => ({ does: 'populate', by }));
  return [
    ...changes.flatMap((does) => ['post init', 'post find', 'toJSON'].map((by) => ({ does, by }))),
    ...(kind === 'ref' || kind === 'refs' ? [...populates, ...populates] : []),
    { does: 'omit', by: 'defaultFields' },
    { does: 'blank', by: 'toJSON' },
  ];
}

export function drawApp(random) {
  const fields = drawFields(random, 0, true);
  for (const field of Object.values(fields)) {
    const habits = habitsFor(field);
    if (habits.length > 0 && random.chance(0.5)) field.habit = random.pick(habits);
  }
  const traits = [
    'noVersionKey',
    'hashesPassword',
    'showsGetters',
    'addsLink',
    'keepsEmptyObjects',
  ];
  return {
    fields,
    ...Object.fromEntries(traits.filter(() => random.chance(0.3)).map((name) => [name, true])),
  };
}

/** Each copy of an app that lacks one field, habit or trait. */
export function* simplerThan(part) {
  for (const [key, value] of Object.entries(part)) {
    const { [key]: _, ...rest } = part;
    if (value === true || key === 'habit') yield rest;
    if (key !== 'fields') continue;
    for (const [name, field] of Object.entries(value)) {
      const { [name]: _, ...others } = value;
      if (Object.keys(others).length > 0) yield { ...part, fields: others };
      for (const simpler of simplerThan(field))
        yield { ...part, fields: { ...value, [name]: simpler } };
    }
  }
}
