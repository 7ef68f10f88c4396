/** The steps of every write, for one record or many: load, prepare, `pre` hooks, commit, `post` hooks. */

import { setTimeout } from 'node:timers/promises';
import { ApiQueryError, failure, Issues } from '../../errors';
import type { OneOf } from '../../ir/filter';
import { limitMessage } from '../../limits';
import { planWrite } from '../../plan/write';
import { type Body, UNPROCESSABLE } from '../../plan/write/body';
import { checkSubdocuments, subdocumentsIn } from '../../plan/write/size';
import { idPathOf } from '../../policy/id-path';
import type { Policy } from '../../policy/policy';
import { WriteRules } from '../../policy/write-rules';
import type { PlainObject } from '../../util/objects';
import { Pace } from '../../util/pace';
import { valueAt } from '../../util/paths';
import { Hints } from '../../util/suggest';
import { isOneOf } from '../record';
import { type OnRefused, WriteBatch } from './batch';
import { type Display, type Loaded, loadRecords } from './load';
import { afterHooks, beforeHooks } from './candidates';
import type { Expectation } from './conditions';
import type { Direct } from './direct';
import { type Pending, startRemoval } from './pending';
import type { Checked } from './prepare';
import { checkReferences } from './references';
import { createChecker, startChecked, updateChecker } from './saves';
import { timeLeft } from './time';
import { takeTurn, type Turn } from './turns';

/** What a write needs of the request that it serves. */
export interface WriteCall {
  display: Display;
  /** Told of a failure that comes after the write is stored. */
  report: (error: unknown) => void;
  onRefused?: OnRefused;
}

/** Throws if a record is not as the client last saw it. Otherwise it gives the policy that it was seen under. */
export type Precondition = (loaded: Loaded | undefined) => Promise<Policy | undefined>;

/** Which records a write is about: the one with an id, or else all that its plan matches. */
export interface Target {
  id?: OneOf;
  precondition?: Precondition | undefined;
}

const MAX_ATTEMPTS = 50;

/** A write and the reads around it go to the primary, or they could miss each other. */
export const onPrimary = (policy: Policy): Policy => ({
  ...policy,
  options: { ...policy.options, readPreference: 'primary' },
});

function checkBulkSize(count: number, param: string, { limits }: Policy): void {
  if (count > limits.bulk)
    throw failure(400, 'limit_exceeded', param, limitMessage(limits, 'bulk'));
}

function checkBodySize(value: unknown, { view, limits }: Policy): void {
  checkSubdocuments(subdocumentsIn(value, view.schemaInfo.root, limits.bodyDepth).length, limits);
}

/** Checks every record and reports the faults of all at once. Then it runs their `pre` hooks. */
export async function startSaves<Item>(
  batch: WriteBatch,
  items: readonly Item[],
  prepare: (item: Item, at: number) => Direct | Promise<Checked>,
  expectation: Expectation,
  policy: Policy,
): Promise<void> {
  const issues = new Issues();
  const pace = new Pace();
  const all: (Checked | Direct)[] = [];
  for (const [at, item] of items.entries()) {
    if (issues.count > policy.limits.parameters) break;
    if (pace.isDue) await pace.turn();
    try {
      all.push(await prepare(item, at));
    } catch (error) {
      if (!(error instanceof ApiQueryError) || error.status !== UNPROCESSABLE) throw error;
      const reported = error.issues.slice(0, policy.limits.parameters + 1);
      issues.record('', new ApiQueryError(reported));
    }
  }
  issues.throwIfAny(UNPROCESSABLE);
  const references = all.flatMap((one) => one.references);
  if (references.length > 0) await checkReferences(references, policy);
  await batch.scope.run(all.map(beforeHooks));
  const started: Pending[] = [];
  for (const checked of all) {
    if (pace.isDue) await pace.turn();
    const write = await startChecked(checked, expectation, policy);
    batch.add(write);
    started.push(write);
  }
  if (pace.isDue) await pace.turn();
  await batch.scope.run(started.flatMap(afterHooks));
}

/** Runs `start`, and commits. Where records have changed meanwhile, it runs `start` again for just those. */
export async function write(
  { display, report, onRefused }: WriteCall,
  start: (batch: WriteBatch, stale?: Pending[]) => Promise<void>,
  isBulk: boolean,
  endTurn?: () => void,
): Promise<Pending[]> {
  const { policy } = display.whole.plan;
  const batch = new WriteBatch(policy, onRefused);
  try {
    await start(batch);
    for (let attempt = 1, lost = 0; batch.isOpen; attempt++) {
      const stale = await batch.commit();
      if (stale.length === 0 && !(batch.isOpen as boolean)) break;
      // With no record changed, it waits for a lock, as long as the call has time.
      if (stale.length > 0 || !policy.options.budget?.hasDeadline || !timeLeft(policy)) lost++;
      if (lost === MAX_ATTEMPTS) {
        const message = 'other writes keep changing the same records; try again';
        throw failure(409, 'conflict', isBulk ? 'filter' : 'id', message);
      }
      // Among many records, a pause only lets more of them change.
      if (!isBulk || stale.length === 0)
        await setTimeout(Math.random() * Math.min(2 ** attempt, 100));
      if (stale.length > 0) await start(batch, stale);
    }
  } catch (error) {
    endTurn?.();
    const thrown = await batch.abandon(error);
    await batch.finish(report).catch(report);
    throw thrown;
  }
  // A `post` hook may write to its own record.
  endTurn?.();
  await batch.finish(report);
  return batch.stored;
}

/** The records of a bulk create. Their limits hold for all together, before any is built. */
function bodiesOfBulk(values: readonly unknown[], policy: Policy): Body[] {
  checkBulkSize(values.length, 'body', policy);
  checkBodySize(values, policy);
  const hints = new Hints();
  return values.map((value) => ({ value, mode: 'merge', hints }));
}

/** Creates all of some records, or none. `initial` holds the id of an upsert. */
export function createRecords(
  call: WriteCall,
  bodies: Body | readonly unknown[],
  initial?: PlainObject,
): Promise<Pending[]> {
  const { policy } = call.display.whole.plan;
  const rules = new WriteRules(policy.view, policy.options);
  const isBulk = !('mode' in bodies);
  const all = isBulk ? bodiesOfBulk(bodies, policy) : [bodies];
  const check = createChecker(rules, policy, initial);
  const prepare = (body: Body, at: number) => check(body, isBulk ? String(at) : '');
  return write(call, (batch) => startSaves(batch, all, prepare, {}, policy), isBulk);
}

/** Loads the target's records once it is their turn, and has `change` start a write for each. */
export function changeRecords(
  call: WriteCall,
  { id, precondition }: Target,
  change: (
    batch: WriteBatch,
    all: Loaded[],
    expectation: Expectation,
    stale?: Pending[],
  ) => Promise<void>,
): Promise<Pending[]> {
  const { display } = call;
  const { policy } = display.whole.plan;
  const reload = (all: (Loaded | undefined)[]) =>
    loadRecords(display, [isOneOf(all.map((loaded) => loaded?.row._id))], policy.limits.bulk);
  let turn: Turn | undefined;

  async function load(): Promise<Loaded[]> {
    if (id) {
      turn = await takeTurn(id.values, policy);
      return loadRecords(display, [id], 1);
    }
    const all = await loadRecords(display, [], policy.limits.bulk + 1);
    checkBulkSize(all.length, 'filter', policy);
    const { keys } = idPathOf(policy);
    turn = await takeTurn(
      all.map(({ row }) => valueAt(row, keys)),
      policy,
    );
    return turn.waited ? reload(all) : all;
  }

  async function start(batch: WriteBatch, stale?: Pending[]): Promise<void> {
    const all = await (!stale
      ? load()
      : id
        ? loadRecords(display, [id], 1)
        : reload(stale.map(({ loaded }) => loaded)));
    await change(batch, batch.without(all), { seenUnder: await precondition?.(all[0]) }, stale);
  }

  return write(call, start, !id, () => turn?.end());
}

export function updateRecords(call: WriteCall, target: Target, given: Body): Promise<Pending[]> {
  const { policy } = call.display.whole.plan;
  const { view, options } = policy;
  // The planner would refuse it too, but only after the records are loaded.
  if (given.mode !== 'patch') checkBodySize(given.value, policy);
  const rules = typeof options.writable === 'function' ? undefined : new WriteRules(view, options);
  return changeRecords(call, target, (batch, all, expectation) => {
    const body = target.id ? given : { ...given, records: all.length || 1, hints: new Hints() };
    // With no record to compare it with, the body is still checked.
    if (all.length === 0 && !target.id && rules && body.mode !== 'patch')
      planWrite(body, view.model, { stored: {}, shown: {} }, rules, policy);
    const check = updateChecker(rules, policy);
    const prepare = (loaded: Loaded) => check(body, loaded);
    const isRelative = body.mode === 'patch';
    return startSaves(batch, all, prepare, { ...expectation, isRelative }, policy);
  });
}

/** `before` gets the records before they are removed. */
export function deleteRecords(
  call: WriteCall,
  target: Target,
  before?: (all: Loaded[]) => Promise<void>,
): Promise<Pending[]> {
  const { policy } = call.display.whole.plan;
  return changeRecords(call, target, async (batch, all, expectation) => {
    await before?.(all);
    const pace = new Pace();
    for (const loaded of all) {
      if (pace.isDue) await pace.turn();
      batch.add(await startRemoval(loaded, expectation, policy, batch.scope));
    }
  });
}

/** Creates the record that an update did not find. It gives nothing if the id is taken after all. */
export async function createWithId(call: WriteCall, id: OneOf, body: Body): Promise<Pending[]> {
  try {
    return await createRecords(call, body, { [id.at.path]: id.values[0] });
  } catch (error) {
    const isTaken =
      error instanceof ApiQueryError &&
      error.status === 409 &&
      error.issues.some(({ param }) => param === id.at.path);
    if (isTaken) return [];
    throw error;
  }
}
