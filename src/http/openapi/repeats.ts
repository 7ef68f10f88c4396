/** Moves what the operations of a compact document repeat among its components. */

import type { PlainObject } from '../../util/objects';
import { register } from './components';
import type { Description, PathItems } from './resource';
import type { Parameter } from './values';

/** About the length of a reference, with the key of what it points to. */
const REFERENCE_LENGTH = 55;

/** Gives, for each of some values, itself or a reference to it, whichever makes the document shorter. */
function sharer(section: string, values: PlainObject[], shared: Map<string, PlainObject>) {
  const counts = new Map<string, number>();
  for (const text of values.map((value) => JSON.stringify(value)))
    counts.set(text, (counts.get(text) ?? 0) + 1);
  return (name: string, value: PlainObject): PlainObject => {
    const text = JSON.stringify(value);
    const count = counts.get(text) ?? 0;
    if ((count - 1) * text.length <= count * REFERENCE_LENGTH) return value;
    return { $ref: `#/components/${section}/${register(shared, name, value)}` };
  };
}

/** The refusals that have the same cause everywhere, and need no entry each. */
const GENERAL = ['409', '412', '413', '415', '503'];

function joinGeneralRefusals(one: Description): void {
  const entries = Object.entries(one.responses);
  const general = entries.filter(([status]) => GENERAL.includes(status));
  if (general.length < 2) return;
  const description = general
    .map(([status, response]) => `${status}: ${String(response.description)}`)
    .join('. ');
  one.responses = {
    ...Object.fromEntries(entries.filter((entry) => !general.includes(entry))),
    default: { ...general[0]?.[1], description },
  };
}

/** Changes `paths`, and gives the sections of the components that they then need. */
export function shareRepeats(
  paths: PathItems,
  given: Record<string, Record<string, PlainObject>> = {},
): PlainObject {
  const all = Object.values(paths).flatMap((item) => Object.values(item));
  all.forEach(joinGeneralRefusals);
  const responses = new Map(Object.entries(given.responses ?? {}));
  const parameters = new Map(Object.entries(given.parameters ?? {}));
  const response = sharer(
    'responses',
    all.flatMap((one) => Object.values(one.responses)),
    responses,
  );
  for (const one of all) {
    for (const [status, value] of Object.entries(one.responses))
      one.responses[status] = response(status, value);
  }
  // A list keeps its parameters in place, since that is where a reader looks for the filters.
  const others = all.filter((one) => !String(one.operationId).startsWith('list'));
  const parameter = sharer(
    'parameters',
    others.flatMap((one) => one.parameters as Parameter[]),
    parameters,
  );
  for (const one of others) {
    one.parameters = (one.parameters as Parameter[]).map((value) =>
      value.in === 'path' ? value : parameter(value.name, value),
    );
  }
  return { responses: Object.fromEntries(responses), parameters: Object.fromEntries(parameters) };
}
