/** Tests that written records meet the `check`, or else the scope. */

import type { ClientSession } from 'mongoose';
import { matchStages } from '../../compile/aggregation/match';
import { commandOptions } from '../../compile/command-options';
import { compileClause } from '../../compile/filter/clauses';
import { failure } from '../../errors';
import { allOf, COMPUTED, type Filter } from '../../ir/filter';
import type { RawRow } from '../../ir/row';
import { Snapshot } from '../../mongoose/snapshot';
import type { Policy } from '../../policy/policy';
import {
  bsonTypeOf,
  cached,
  isArray,
  isDate,
  isPlainObject,
  type PlainObject,
} from '../../util/objects';
import { runPipeline } from '../commands';
import { identityFilter, identityKey, isRouted, shardPathsOf } from '../shards';
import { identitiesFound } from './load';
import { topNameOf } from './update-command';

/** A record to test, against the conditions that `isDue` picks by their paths. */
export interface Candidate {
  /** The record's values under some top-level names, or under all. */
  values: (names: string[] | undefined) => PlainObject;
  /** A condition's paths are undefined where it may read any. */
  isDue: (paths: string[] | undefined, isScope: boolean) => boolean;
  prefix: string;
}

export const outOfScope = (prefix: string) =>
  failure(
    403,
    'out_of_scope',
    prefix || 'body',
    'expected a record that stays among those that this endpoint serves',
  );

export function pathsOfClause(clause: PlainObject): (string | undefined)[] {
  return Object.entries(clause).flatMap(([key, value]) => {
    if (!key.startsWith('$')) return key;
    return /^\$(?:and|n?or)$/.test(key)
      ? (value as PlainObject[]).flatMap(pathsOfClause)
      : undefined;
  });
}

function pathsOf(filter: Filter): string[] | undefined {
  if (filter.type === 'not') return pathsOf(filter.of);
  if ('at' in filter) return [filter.at.path];
  const paths = pathsOfClause(compileClause(filter));
  return paths.every((path) => path !== undefined) ? paths : undefined;
}

const mentionsIndex = (value: unknown): boolean =>
  isArray(value)
    ? value.some(mentionsIndex)
    : isPlainObject(value) &&
      Object.entries(value).some(
        ([key, child]) => /^\$(?:text|near|nearSphere)$/.test(key) || mentionsIndex(child),
      );

/** Whether only an index can test a condition, so that the record must be stored first. */
const needsIndex = (filter: Filter) => filter.type === 'app' && mentionsIndex(filter.filter);

/** Undefined for a value whose equality only the server knows. */
function equalityKey(value: unknown): string | undefined {
  if (value === undefined || value === null) return 'null';
  if (isDate(value)) return `date ${value.getTime()}`;
  if (bsonTypeOf(value) === 'ObjectId') return `id ${(value as { toString(): string }).toString()}`;
  return typeof value === 'string' || typeof value === 'number' || typeof value === 'boolean'
    ? `${typeof value} ${String(value)}`
    : undefined;
}

/** Whether a record meets a plain equality. Undefined for anything else. */
function meetsEquality(filter: Filter, record: PlainObject): boolean | undefined {
  if (filter.type === 'not') {
    const meets = meetsEquality(filter.of, record);
    return meets === undefined ? undefined : !meets;
  }
  if (filter.type !== 'oneOf' || filter.patterns.length > 0 || filter.at.positional)
    return undefined;
  let value: unknown = record;
  for (const key of filter.at.keys) {
    if (value !== undefined && !isPlainObject(value)) return undefined;
    value = value?.[key];
  }
  const [key, wanted] = [equalityKey(value), filter.values.map(equalityKey)];
  return key === undefined || wanted.includes(undefined) ? undefined : wanted.includes(key);
}

interface Condition {
  filter: Filter;
  /** The paths that it reads, and their top-level names. Undefined where it may read any. */
  paths: string[] | undefined;
  names: string[] | undefined;
  isScope: boolean;
}

/** The scope for the records of one request. */
export class ScopeTest {
  private readonly conditions: Condition[];
  /** The conditions that are tested once the records are stored. */
  readonly indexed: Filter[];
  /** What the server has already let pass: the conditions, and the values that they read. */
  private readonly passed = new Set<string>();
  private readonly options: PlainObject;

  constructor(private readonly policy: Policy) {
    const { check, options, view } = policy;
    this.indexed = check.filter(needsIndex);
    this.conditions = check
      .filter((filter) => !this.indexed.includes(filter))
      .map((filter) => {
        const paths = pathsOf(filter);
        return {
          filter,
          paths,
          names: paths?.map(topNameOf),
          isScope: policy.scope.includes(filter),
        };
      });
    this.options = commandOptions(options);
    this.options.collation ??= view.model.schema.get('collation');
  }

  /** The paths that the conditions are known to read. */
  get paths(): string[] {
    return this.conditions.flatMap(({ paths }) => paths ?? []);
  }

  /** Throws for the first record that fails. */
  async run(candidates: readonly Candidate[]): Promise<void> {
    const [failed] = await this.failing(candidates, 1);
    if (failed) throw outOfScope(failed.prefix);
  }

  /** The records that fail, until there are `enough`. Those that the server must judge go in one command. */
  async failing<One extends Candidate>(
    candidates: readonly One[],
    enough = Infinity,
  ): Promise<One[]> {
    const failed: One[] = [];
    const open = new Map<string, { row: PlainObject; due: number[]; alike: One[] }>();
    for (const one of candidates) {
      const due = this.forServer(one);
      if (!due && failed.push(one) >= enough) return failed;
      if (!due?.length) continue;
      const names = due.flatMap((at) => this.conditions[at]?.names);
      const row = one.values(names.every((name) => name !== undefined) ? names : undefined);
      const key = `${due.join()} ${new Snapshot(row).fingerprint}`;
      if (!this.passed.has(key)) cached(open, key, () => ({ row, due, alike: [] })).alike.push(one);
    }
    if (open.size === 0) return failed;
    const passing = await this.askServer([...open.values()]);
    for (const [at, [key, { alike }]] of [...open].entries()) {
      if (passing.has(at)) this.passed.add(key);
      else failed.push(...alike);
    }
    return failed;
  }

  /** The due conditions that only the server can judge. Undefined if the record fails another. */
  private forServer({ values, isDue }: Candidate): number[] | undefined {
    const due: number[] = [];
    for (const [at, { filter, paths, names, isScope }] of this.conditions.entries()) {
      if (!isDue(paths, isScope)) continue;
      const isPlain = names !== undefined && !this.options.collation;
      const meets = isPlain ? meetsEquality(filter, values(names)) : undefined;
      if (meets === false) return undefined;
      if (meets === undefined) due.push(at);
    }
    return due;
  }

  /** Whether stored records all meet the conditions that need an index. */
  async holdsForStored(rows: RawRow[], session: ClientSession | undefined): Promise<boolean> {
    const { model } = this.policy.view;
    const paths = await shardPathsOf(model);
    const filter = {
      $and: [identityFilter(rows, paths, model), compileClause(allOf(this.indexed))],
    };
    // What is stored with no transaction must be tested, whatever has become of the call.
    const options = {
      ...this.options,
      session,
      ...(!session?.inTransaction() && { budget: undefined }),
    };
    const found = await identitiesFound(model, { filter, options }, paths);
    return rows.every((row) => found.has(identityKey(row, paths, model)));
  }

  /** The positions of the unsaved rows that pass, so that a condition means just what it means in a query. */
  private async askServer(all: { row: PlainObject; due: number[] }[]): Promise<Set<number>> {
    const rows = all.map(({ row, due }, at) => ({ ...row, [COMPUTED]: { at, due } }));
    const tests = this.conditions.map(({ filter }, at) => ({
      $or: [{ [`${COMPUTED}.due`]: { $ne: at } }, compileClause(filter)],
    }));
    // It matches nothing, but a tenant's equality leads the command to that tenant's shard.
    const equalities = this.policy.scope.filter(({ type }) => type === 'oneOf');
    const { model } = this.policy.view;
    // `mongos` sends a filter that can never hold to a shard of its own choice.
    const isAimed = equalities.length > 0 && isRouted(model);
    const none = isAimed ? { $eq: new model.base.mongo.ObjectId() } : { $in: [] };
    const filter = { $and: [{ _id: none }, compileClause(allOf(equalities))] };
    const found = await runPipeline(model, { filter, options: this.options }, [
      // This gives one document even of none.
      { $facet: { none: [{ $limit: 1 }] } },
      { $project: { row: { $literal: rows } } },
      { $unwind: '$row' },
      { $replaceRoot: { newRoot: '$row' } },
      ...matchStages({ $and: tests }),
      { $project: { at: `$${COMPUTED}.at` } },
    ]);
    return new Set(found.map(({ at }) => Number(at)));
  }
}
