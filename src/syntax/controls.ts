import { refuse } from '../errors';
import { cached } from '../util/objects';
import type { Param, ReaderContext } from './ast';
import { CONTROL_NAMES, type ControlName } from './control-table';

type Spellings = Partial<Record<ControlName, readonly string[]>>;

/** A name in lower case, with no separator between its words. */
export const withoutStyle = (name: string) =>
  (/[-_]/.test(name) ? name.replace(/(?<=[a-z])[-_](?=[a-z])/gi, '') : name).toLowerCase();

/** How one syntax spells the control parameters, and what the `names` option makes of that. */
export class Controls {
  private readonly byStyle = new WeakMap<object, Map<string, string>>();
  private readonly standard: Map<string, ControlName>;
  private readonly renamed = new WeakMap<object, Map<string, ControlName>>();

  /** Only the `reserved` spellings, and those the app chose, win over a field of the same name. */
  constructor(
    private readonly spellings: Spellings,
    private readonly reserved: readonly string[],
  ) {
    this.standard = this.table({});
  }

  /** The spellings in force, the usual one first. */
  spellingsOf(control: ControlName, names: ReaderContext['names']): readonly string[] {
    const name = names?.[control];
    return name === undefined ? (this.spellings[control] ?? []) : name === false ? [] : [name];
  }

  find(
    key: string,
    context: Pick<ReaderContext, 'names' | 'typeOf' | 'offers'>,
  ): ControlName | undefined {
    const { names } = context;
    const table = names ? cached(this.renamed, names, () => this.table(names)) : this.standard;
    const exact = table.get(key);
    const control = exact ?? table.get(key.toLowerCase());
    if (!control || !context.offers(control, key)) return undefined;
    if (exact && (this.reserved.includes(key) || names?.[exact] === key)) return exact;
    return context.typeOf(key) ? undefined : control;
  }

  /** The spelling in force of the control that a key names in another style, as `perPage` does. */
  spellingLike(key: string, names: ReaderContext['names']): string | undefined {
    const make = () =>
      new Map(
        CONTROL_NAMES.flatMap((control) => this.spellingsOf(control, names)).map((name) => [
          withoutStyle(name),
          name,
        ]),
      );
    return cached(this.byStyle, names ?? this, make).get(withoutStyle(key));
  }

  private table(names: NonNullable<ReaderContext['names']>): Map<string, ControlName> {
    const chosenLast = CONTROL_NAMES.toSorted((a, b) => Number(a in names) - Number(b in names));
    return new Map(
      chosenLast.flatMap((control) =>
        this.spellingsOf(control, names)
          .flatMap((name) => [name, name.toLowerCase()])
          .map((name) => [name, control] as const),
      ),
    );
  }
}

/** The spellings that every syntax has, unless it gives its own. */
export const COMMON_SPELLINGS: Spellings = {
  page: ['page'],
  per_page: ['limit', 'per_page'],
  skip: ['skip', 'offset'],
  sort_by: ['sort'],
  cursor: ['cursor'],
  fields: ['fields', 'select'],
  populate: ['populate'],
  q: ['q'],
  facets: ['facets'],
  group_by: ['group_by'],
  aggregate: ['aggregate'],
  having: ['having'],
  summary: ['summary'],
};

/** A form's empty field. In `having[count]>5` the value is empty too, but that is a fault. */
const isBlankCondition = ({ key, value, held }: Param) =>
  !held && value.trim() === '' && key.endsWith(']');

/** Hands each parameter to the reader for its kind, and records what they refuse. */
export function parseEach(
  params: readonly Param[],
  context: ReaderContext,
  controls: Controls,
  readers: { control(control: ControlName, param: Param): void; other(param: Param): void },
): void {
  for (const param of params) {
    context.attempt(param.key, () => {
      const bracket = param.key.indexOf('[');
      const name = bracket < 0 ? param.key : param.key.slice(0, bracket).trim();
      const control = controls.find(name, context);
      if (!control || (control === 'having' && bracket < 0)) readers.other(param);
      else if (control === 'having') {
        if (!isBlankCondition(param)) readers.control(control, param);
      } else if (bracket >= 0) refuse('invalid_syntax', `expected ${name}=value, with no brackets`);
      else if (!param.held && param.value.trim() !== '') readers.control(control, param);
    });
  }
}
