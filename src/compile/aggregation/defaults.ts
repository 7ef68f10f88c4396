/** Under `matchDefaults`: writes the defaults into the documents, so that groups agree with filters. */

import type { Schema } from 'mongoose';
import { type Grouping, type GroupLink, storedPathOf } from '../../plan/grouping';
import type { Policy } from '../../policy/policy';
import { traverse } from '../../policy/references';
import type { VisibleSchema } from '../../policy/visible-schema';
import {
  constantDefault,
  elementTypeOf,
  isNestedAt,
  typeAt,
  variantsOf,
} from '../../schema/defaults';
import type { SchemaTypeLike } from '../../schema/schema-type';
import type { PlainObject } from '../../util/objects';

/** Undefined stands for the stored value. */
type Shown = PlainObject | undefined;

const ifType = (value: string, types: string[], then: unknown, otherwise: unknown = value) => ({
  $cond: [{ $in: [{ $type: value }, types] }, then, otherwise],
});

/** Makes the expression for what a document shows on the way to one path. `length` counts the keys passed. */
class ShownPath {
  constructor(
    private readonly keys: readonly string[],
    private readonly view: VisibleSchema,
  ) {}

  /** The next child of a document or subdocument. */
  childOf(base: Schema, document: string, length: number): Shown {
    const child = `${document}.${this.keys[length]}`;
    const under = (schema: Schema) => this.inSchema(schema, child, length, length + 1);
    const shown = under(base);
    const variants = variantsOf(base)
      .filter(({ key }) => this.view.locate([...this.keys.slice(0, length), key].join('.')))
      .map(({ schema, key, value }) => ({
        case: { $eq: [`${document}.${key}`, { $literal: value }] },
        then: under(schema),
      }));
    if (!variants.some(({ then }) => then)) return shown;
    const branches = variants.map((variant) => ({ ...variant, then: variant.then ?? child }));
    return { $switch: { branches, default: shown ?? child } };
  }

  private inSchema(schema: Schema, value: string, start: number, length: number): Shown {
    const path = this.keys.slice(start, length).join('.');
    const type = typeAt(schema, path);
    if (type) {
      const [present, $literal] = [this.inValue(type, value, length), constantDefault(type)];
      return $literal === undefined ? present : ifType(value, ['missing'], { $literal }, present);
    }
    if (!isNestedAt(schema, path) || length === this.keys.length) return undefined;
    const child = this.inSchema(schema, `${value}.${this.keys[length]}`, start, length + 1);
    return this.withChild(value, length, child, ['object', 'missing']);
  }

  private inValue(type: SchemaTypeLike | undefined, value: string, length: number): Shown {
    if (!type || length === this.keys.length) return undefined;
    if (type.$isMongooseArray) {
      const element = this.inValue(elementTypeOf(type), '$$this', length);
      return element && ifType(value, ['array'], { $map: { input: value, in: element } });
    }
    const child = type.schema
      ? this.childOf(type.schema, value, length)
      : this.inValue(type.$__schemaType, `${value}.${this.keys[length]}`, length + 1);
    return this.withChild(value, length, child, ['object']);
  }

  private withChild(value: string, length: number, child: Shown, types: string[]): Shown {
    const key = this.keys[length] ?? '';
    return child && ifType(value, types, { $mergeObjects: [value, { [key]: child }] });
  }
}

/**
 * The stages that fill in the paths that a grouping reads from its documents, or else from the
 * partners of `link`. An app's own stages see what is stored.
 */
export function defaultStages({ keys, measures }: Grouping, policy: Policy, link?: GroupLink) {
  const { options } = policy;
  if (!options.matchDefaults || options.pipeline) return [];
  const here = keys.filter(({ links }) => links.at(-1)?.name === link?.name);
  const view = here[0] ? traverse(policy.view, storedPathOf(here[0])).view : policy.view;
  const read = link ? here : [...here, ...measures];
  return [...new Set(read.flatMap(({ at }) => at?.path ?? []))].flatMap((path): PlainObject[] => {
    const segments = path.split('.');
    const shown = new ShownPath(segments, view).childOf(view.model.schema, '$$ROOT', 0);
    return shown ? [{ $set: { [segments[0] ?? path]: shown } }] : [];
  });
}
