/** The option `refs` serves only the types, so it is held to the schema here. */

import { optionError } from '../policy/check-options';
import { locateOption, referencedModels } from '../policy/option-paths';
import { schemaInfoOf } from '../schema/schema-cache';
import type { AnyModel } from '../util/objects';
import type { Declared } from './declaration';

/** `governing` gives the resources whose rules hold for a referenced model. */
export function checkRefs(
  { model, settings: { refs = {} } }: Declared,
  governing: (model: AnyModel) => Declared[],
): void {
  for (const [path, given] of Object.entries(refs)) {
    const [at, beyond] = locateOption('refs', path, model, schemaInfoOf(model.schema));
    if (!at?.field.reference || beyond)
      throw optionError(`the option "refs" names "${path}", which is no reference of its own`);
    const names = [given].flat();
    const choices = referencedModels(model, at).map((target) =>
      governing(target).map(({ name }) => name),
    );
    const isRight =
      names.every((name) => choices.flat().includes(name)) &&
      choices.every((choice) => choice.some((name) => names.includes(name)));
    if (!isRight) {
      throw optionError(
        `the option "refs" says that "${path}" leads to ${JSON.stringify(given)}, ` +
          `but it leads to "${choices.flat().join('", "')}"`,
      );
    }
  }
}
