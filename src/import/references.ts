/** Finds the records that a column such as `project.name` names. */

import { quote } from '../errors';
import type { Reading } from '../execute/record';
import { isListed, isVisibleLeaf } from '../plan/paths';
import { selectAll } from '../plan/selection';
import { type Policy, policyOfModel, rulesFor } from '../policy/policy';
import { scopeOfReferenced } from '../policy/references';
import { toJson } from '../util/json';
import { cached, isArray } from '../util/objects';
import type { Column } from './columns';
import { exportReading, type Holder, holdsOneValue, LookUp, storedAt } from './stored/look-up';
import { Miss, orMiss } from './stored/refusals';

export { Miss };

/** A referenced model as the caller can get it: with its own options, but within this call. */
function policyOfPartner(view: Policy['view'], policy: Policy): Policy {
  const own = policyOfModel(view.model);
  const { session, budget, maxTimeMS = own.options.maxTimeMS } = policy.options;
  const options = { ...own.options, session, maxTimeMS, ...(budget && { budget }) };
  return { ...own, view, options, scope: scopeOfReferenced(view.model, policy) };
}

/** Nobody can see that a stored name has its accents in parts, so nobody would type it so. */
const withDecomposed = (spellings: unknown[]) => [
  ...new Set([
    ...spellings,
    ...spellings.map((one) => (typeof one === 'string' ? one.normalize('NFD') : one)),
  ]),
];

/** The partners of one column. */
class Partners {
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

  async find(values: readonly unknown[][]): Promise<unknown[]> {
    const { lookUp, reading } = this;
    const forms = values.map((spellings) =>
      orMiss(() => withDecomposed(spellings).flatMap((one) => lookUp.storedFormsOf(one))),
    );
    const holding = await lookUp.find(
      reading,
      forms.map((one) => (isArray(one) ? one : [])),
    );
    return forms.map((one, at) => (isArray(one) ? this.idOf(holding[at]) : one));
  }

  private idOf(found: Holder): unknown {
    const { path } = this.partner.at;
    if (found === 'several') {
      const expected = `expected the ${path} of one record, but several have it`;
      return new Miss('invalid_value', expected, 'Give its id instead.');
    }
    const id = found && storedAt(found.row, { path: this.foreignField });
    if (id !== undefined && id !== null) return JSON.parse(toJson(id));
    return new Miss('invalid_value', `expected the ${path} of an existing record`);
  }
}

export class ReferenceFinder {
  private readonly byColumn = new Map<Column, Partners | Miss>();

  constructor(private readonly policy: Policy) {}

  /** For the spellings of each value, the reference as a body gives it, or a `Miss`. */
  async resolve(column: Column, values: readonly unknown[][]): Promise<unknown[]> {
    if (values.length === 0) return [];
    const partners = cached(this.byColumn, column, () => this.partnersOf(column));
    return partners instanceof Miss ? values.map(() => partners) : partners.find(values);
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
    if (
      !partner ||
      !reference ||
      !holdsOneValue(partner.at) ||
      !isVisibleLeaf(partner.view, partner.at)
    )
      return refusal(`${quote(path)} is not a single value to find a record by`);
    const { filterable } = rulesFor(partner.view.model, policy.view).view.rules;
    if (partner.at.path !== reference.foreignField && !isListed(filterable, partner.at))
      return refusal(`filtering by ${quote(path)} is not allowed`);
    return new Partners(partner, reference.foreignField, policy);
  }
}
