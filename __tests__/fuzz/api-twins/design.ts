/** The caller for whom the twins are alike, and those who ask at the same time. */
export const SUBJECT = 'subject';
export const OTHERS = ['admin', 'rival'];

export const REFERENCES = ['one', 'many', 'any', 'backs', 'parts.by', 'auto'];

const HIDEABLE = [['memo'], ['memo', 'rank'], ['box.code'], ['parts.note', 'memo'], ['many']];

/** What the subject's `get` access is, and how its other operations differ from that. */
const rightsFrom = (pick, isFirst) => ({
  // One resource is always open, so that there is something to ask.
  sees: pick(['scoped', 'scoped', 'scoped', 'all', isFirst ? 'scoped' : 'nothing']),
  hidden: pick([[], ...HIDEABLE, ...HIDEABLE]),
  lists: pick(['alike', 'alike', 'freely']),
  writes: pick(['alike', 'alike', 'own', 'freely']),
});

/** A random API: its resources, where their references lead, and who may do what. */
export function drawDesign(pick, prefix) {
  const names = Array.from({ length: pick([2, 3, 4]) }, (_, n) => `${prefix}r${n}`);
  const resources = names.map((name, n) => ({
    name,
    n,
    targets: {
      one: pick(names),
      many: pick(names),
      'parts.by': pick(names),
      // Only hooks must not lead round in a circle.
      auto: names[n + 1] ?? pick(names),
    } as Record<string, string>,
    hook: n + 1 < names.length ? pick([undefined, 'pre', 'post']) : undefined,
    isAsync: pick([true, false]),
    hasTransform: pick([true, false, false]),
    rights: rightsFrom(pick, n === 0),
  }));
  for (const { name, targets } of resources) {
    targets.backs = resources.find((other) => other.targets.one === name)?.name;
  }
  const named = (name) => resources.find((resource) => resource.name === name);
  const referencesOf = (name) =>
    REFERENCES.filter((path) => path === 'any' || named(name).targets[path]);
  /** The references of a resource, and those one step further. */
  const populateOf = (name) =>
    referencesOf(name).flatMap((path) =>
      path === 'any' ? path : [path, `${path}.one`, `${path}.many`],
    );
  return { names, resources, named, populateOf };
}

function subjectAccess({ sees, hidden, lists, writes }, operation) {
  if (sees === 'nothing') return false;
  const set = { org: 'ours' };
  const scope = sees === 'scoped' ? set : {};
  const manner = { get: 'alike', list: lists, watch: lists }[operation] ?? writes;
  // An access function that forgets the limits of `get` must not open a way round them.
  if (manner === 'freely') return { set };
  return { scope: manner === 'own' ? { ...scope, age: { $lte: 2 } } : scope, hidden, set };
}

/** The `access` function of a resource. */
export function accessOf({ rights, isAsync }) {
  const decide = ({ context: { user }, operation }) =>
    ({
      admin: true,
      rival: { scope: { org: 'theirs' }, hidden: ['age'] },
      [SUBJECT]: subjectAccess(rights, operation),
    })[user];
  const later = (asked) => new Promise((resolve) => setImmediate(resolve, decide(asked)));
  return isAsync ? later : decide;
}
