/** Finds the records that a column such as `project.name` names. */

import { quote } from '../errors';
import type { Found, Reading } from '../execute/record';
import { isListed, isVisibleLeaf } from '../plan/paths';
import { selectAll } from '../plan/selection';
import { type Policy, policyOfModel, rulesFor } from '../policy/policy';
import { scopeOfReferenced } from '../policy/references';
import { toJson } from '../util/json';
import { cached, isArray } from '../util/objects';
import type { Column } from './columns';
import { Keys } from './stored/keys';
import { exportReading, holdsOneValue, LookUp, storedAt } from './stored/look-up';
import { Miss, orMiss } from './stored/refusals';

export { Miss };

/** How many values a column keeps the answer for. */
const REMEMBERED = 20_000;

/** A referenced model as the caller can get it: with its own options, but within this call. */
function policyOfPartner(view: Policy['view'], policy: Policy): Policy {
  const own = policyOfModel(view.model);
  const { session, budget, maxTimeMS = own.options.maxTimeMS } = policy.options;
  const options = { ...own.options, session, maxTimeMS, ...(budget && { budget }) };
  return { ...own, view, options, scope: scopeOfReferenced(view.model, policy) };
}

/** The partners of one column. */
class Partners {
  private readonly keys = new Keys();
  private readonly known = new Map<string | undefined, unknown>();
  private readonly lookUp: LookUp;
  private readonly reading: Reading;

  constructor(
    private readonly partner: NonNullable<Column['partner']>,
    private readonly foreignField: string,
    given: Policy,
  ) {
    const policy = policyOfPartner(partner.view, given);
    this.lookUp = new LookUp(policy, partner.at);
    this.reading = exportReading(policy, selectAll(partner.view));
  }

  /** Gives the id or the `Miss` for each of these values. */
  async find(values: unknown[]): Promise<(value: unknown) => unknown> {
    const { keys, known, lookUp } = this;
    const answers = new Map<string | undefined, unknown>();
    const asked = new Map<string | undefined, { value: unknown; stored: unknown[] }>();
    for (const value of values) {
      const key = keys.of(value);
      if (answers.has(key) || asked.has(key)) continue;
      const stored = known.has(key) ? undefined : orMiss(() => this.storedFormsOf(value));
      if (isArray(stored)) asked.set(key, { value, stored });
      else answers.set(key, stored ?? known.get(key));
    }
    const holding = await lookUp.find(
      this.reading,
      [...asked.values()].flatMap(({ stored }) => stored),
    );
    for (const [key, { value, stored }] of asked)
      answers.set(
        key,
        this.idAmong(stored.map(holding).find((all) => all.length > 0) ?? [], value),
      );
    if (known.size + asked.size > REMEMBERED) known.clear();
    for (const [key, answer] of answers) if (known.size < REMEMBERED) known.set(key, answer);
    return (value) => answers.get(keys.of(value));
  }

  /** Text may be written as it is stored, or as its setters take it. */
  private storedFormsOf(value: unknown): unknown[] {
    const forms = this.lookUp.cast(value);
    return this.partner.at.field.kind === 'string' ? [...new Set([value, ...forms])] : forms;
  }

  private idAmong([found, another]: Found[], value: unknown): unknown {
    const text = quote(typeof value === 'string' ? value : toJson(value));
    const { path } = this.partner.at;
    if (another) {
      const expected = `expected one record whose ${path} is ${text}, but there are several`;
      return new Miss('invalid_value', expected, 'Give its id instead.');
    }
    const id = found && storedAt(found.row, { path: this.foreignField });
    if (id !== undefined && id !== null) return JSON.parse(toJson(id));
    return new Miss('invalid_value', `expected an existing record whose ${path} is ${text}`);
  }
}

export class ReferenceFinder {
  private readonly byColumn = new Map<Column, Partners | Miss>();

  constructor(private readonly policy: Policy) {}

  /** For each value, the reference as a body gives it, or a `Miss`. A list of values gives a list. */
  async resolve(column: Column, values: readonly unknown[]): Promise<unknown[]> {
    if (values.length === 0) return [];
    const partners = cached(this.byColumn, column, () => this.partnersOf(column));
    if (partners instanceof Miss) return values.map(() => partners);
    const idOf = await partners.find(values.flat());
    const isList = Boolean(column.at?.depth);
    return values.map((value) => {
      if (!isList && !isArray(value)) return idOf(value);
      const ids = [value].flat().map(idOf);
      return ids.find((id) => id instanceof Miss) ?? ids;
    });
  }

  private partnersOf({ at, partner, path }: Column): Partners | Miss {
    const { policy } = this;
    const reference = at?.field.reference;
    const refusal = (why: string) =>
      new Miss(
        'not_allowed',
        `expected no new value, since ${why}`,
        at && `Give the id in a column ${quote(at.path)}.`,
      );
    if (!partner || !reference || reference.virtual || reference.isVariable)
      return refusal('this reference cannot be found by a value');
    if (!holdsOneValue(partner.at) || !isVisibleLeaf(partner.view, partner.at))
      return refusal(`${quote(path)} is not a single value to find a record by`);
    const { filterable } = rulesFor(partner.view.model, policy.view).view.rules;
    if (partner.at.path !== reference.foreignField && !isListed(filterable, partner.at))
      return refusal(`filtering by ${quote(path)} is not allowed`);
    return new Partners(partner, reference.foreignField, policy);
  }
}
