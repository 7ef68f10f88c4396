/**
 * Readies documents for a grouping by their partners' values. Each is cut down to its own keys, its
 * references and what it adds to the functions. Those that agree are merged, and then meet their partners.
 */

import type { FindCommand } from '../../ir/find-command';
import type { GroupKey, GroupLink } from '../../plan/grouping';
import type { PlainObject } from '../../util/objects';
import { isPresent, replaceRoot } from './expressions';
import { groupFields, keyValue, unwindStages } from './group-parts';
import { hashOf, hasTextIds, heldId, lookupStages, partnerStages, singleId } from './lookup';
import { type Accumulator, type AggregatePlan, ONE } from './measures';

/** The partners that a grouping may see through one reference, and how to reach them. */
export interface GroupJoin {
  link: GroupLink;
  partners: FindCommand;
  /** A look-up for each document, or one read of all the partners. Both give the same rows. */
  way: 'lookup' | 'union';
}

/** What `$group` takes: the stages before it, and its keys and functions over their output. */
export interface GroupInput {
  stages: PlainObject[];
  values: unknown[];
  plans: AggregatePlan[];
}

/** A join with the fields that hold its id and its partner. */
type Step = GroupJoin & { id: string; partner: string };

const COUNTER: Accumulator = { name: 'n', operator: '$sum', input: ONE };

/** Text is paired with its hash, so that a collation merges no ids. */
const exactId = (id: unknown, link: GroupLink) =>
  hasTextIds(link) ? { id, hash: hashOf(id) } : id;

const endsAt = ({ links }: GroupKey, { link }: Step) => links.at(-1)?.name === link.name;

/** The same key, read from a partner that lies in a field. */
function keyUnder(key: GroupKey, field: string): GroupKey {
  const { at } = key;
  const arrays = at.arrays.map((array) => ({ ...array, path: `${field}.${array.path}` }));
  return { ...key, at: { ...at, path: `${field}.${at.path}`, keys: [field, ...at.keys], arrays } };
}

/** Cuts a partner down to its id and the fields that keys and further references need. */
function cutPartner(step: Step, keys: readonly GroupKey[]): PlainObject {
  const needed = keys.flatMap(({ at, links }) => {
    const place = links.findIndex(({ name }) => name === step.link.name);
    return place < 0 ? [] : (links[place + 1]?.at ?? at).path.split('.', 1);
  });
  return replaceRoot({
    [step.id]: exactId('$_id', step.link),
    [step.partner]: Object.fromEntries(needed.map((field) => [field, `$${field}`])),
  });
}

const unionStage = (step: Step, keys: readonly GroupKey[]) => ({
  $unionWith: {
    coll: step.link.model.collection.collectionName,
    pipeline: [...partnerStages(step.partners), cutPartner(step, keys)],
  },
});

/** Gives each document its partner. A window spills to disk, where a list of a partner's documents could not. */
function attachStages(step: Step, keys: readonly GroupKey[]): PlainObject[] {
  const { link, partners, id, partner } = step;
  if (step.way === 'union') {
    const output = { [partner]: { $max: `$${partner}` } };
    return [unionStage(step, keys), { $setWindowFields: { partitionBy: `$${id}`, output } }];
  }
  const stored = hasTextIds(link) ? `$${id}.id` : `$${id}`;
  const exact = { $filter: { input: `$${partner}`, cond: { $eq: [`$$this.${id}`, `$${id}`] } } };
  return [
    ...lookupStages(link, stored, partners, [cutPartner(step, keys)], partner),
    { $set: { [partner]: { $max: { $map: { input: exact, in: `$$this.${partner}` } } } } },
  ];
}

const fieldsOf = (names: string[], prefix: string) =>
  Object.fromEntries(names.map((name) => [name, prefix + name]));

const merged = (accumulators: Accumulator[]) => groupFields(accumulators, ({ name }) => `$${name}`);

/** One document for all that agree in some fields. */
const mergeStages = (fields: string[], accumulators: Accumulator[]) => [
  { $group: { _id: fieldsOf(fields, '$'), ...merged(accumulators) } },
  { $set: fieldsOf(fields, '$_id.') },
];

/** Where documents differ only in one reference, a single `$group` both merges them and joins them. */
const mergeWithPartners = (step: Step, keys: readonly GroupKey[], accumulators: Accumulator[]) => [
  unionStage(step, keys),
  {
    $group: {
      _id: `$${step.id}`,
      ...merged(accumulators),
      [step.partner]: { $max: `$${step.partner}` },
    },
  },
];

/** The same function, over what was worked out before the joins. */
function planAfterJoins(plan: AggregatePlan, placed: (key: GroupKey) => GroupKey): AggregatePlan {
  const inputOf = ({ name, datedBy }: Accumulator) => {
    if (!datedBy) return `$${name}`;
    const date = { $ifNull: [`$${placed(datedBy).at.path}`, null] };
    return { $cond: [isPresent(`$${name}`), { $mergeObjects: [`$${name}`, { date }] }, null] };
  };
  return {
    ...plan,
    accumulators: plan.accumulators.map((one) => ({ ...one, input: inputOf(one) })),
    distinct: plan.distinct && { ...plan.distinct, values: `$${plan.distinct.name}` },
  };
}

/** `joins` has each reference before those beyond it, and may have some that these keys do not pass. */
export function inputThroughJoins(
  keys: readonly GroupKey[],
  plans: AggregatePlan[],
  joins: readonly GroupJoin[],
  timeZone: string,
): GroupInput {
  const steps = joins
    .filter(({ link }) => keys.some(({ links }) => links.some(({ name }) => name === link.name)))
    .map((join, index): Step => ({ ...join, id: `r${index}`, partner: `p${index}` }));
  const placed = (key: GroupKey) =>
    keyUnder(key, (steps.find((step) => endsAt(key, step)) as Step).partner);
  const beyond = (name?: string) => steps.filter(({ link }) => link.parent === name);
  const fieldOf = (key: GroupKey) => `k${keys.indexOf(key)}`;

  const own = keys.filter(({ links }) => links.length === 0);
  const sets = plans.flatMap((plan) => plan.distinct ?? []);
  const asked = plans.flatMap((plan) => plan.accumulators);
  // A count tells documents from the partners that a union mixes in.
  const counter = asked.find(({ input }) => input === ONE) ?? COUNTER;
  const accumulators = [...new Set([...asked, counter])];
  // A median or a list of different values needs each document, so then none are merged.
  const merges = sets.length === 0;
  const atOnce =
    merges && own.length + beyond().length === 1 && steps[0]?.way === 'union' && steps[0];
  const idOf = (step: Step, prefix: string) =>
    exactId(
      (step === atOnce ? heldId : singleId)(prefix + step.link.at.path, step.link),
      step.link,
    );

  const identity = {
    ...Object.fromEntries(own.map((key) => [fieldOf(key), keyValue(key, timeZone)])),
    ...Object.fromEntries(beyond().map((step) => [step.id, idOf(step, '$')])),
  };
  const stages = [
    ...unwindStages(own),
    replaceRoot({
      ...identity,
      ...Object.fromEntries(accumulators.map(({ name, input }) => [name, input])),
      ...Object.fromEntries(sets.map(({ name, values }) => [name, values])),
    }),
    ...(merges && !atOnce ? mergeStages(Object.keys(identity), accumulators) : []),
    ...steps.flatMap((step) => [
      ...(step === atOnce ? mergeWithPartners(step, keys, accumulators) : attachStages(step, keys)),
      ...(step.way === 'union' ? [{ $match: { [counter.name]: { $gt: 0 } } }] : []),
      ...beyond(step.link.name).map((next) => ({
        $set: { [next.id]: idOf(next, `$${step.partner}.`) },
      })),
    ]),
  ];
  return {
    stages: [...stages, ...unwindStages(keys.filter((key) => !own.includes(key)).map(placed))],
    values: keys.map((key) =>
      own.includes(key) ? `$${fieldOf(key)}` : keyValue(placed(key), timeZone),
    ),
    plans: plans.map((plan) => planAfterJoins(plan, placed)),
  };
}
