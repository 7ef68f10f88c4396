/** Chooses, once for a column, how its cells are read. */
import { refuse } from '../../errors';
import { castBoolean, castScalar } from '../../plan/cast/scalars';
import { tryEachType } from '../../plan/cast/values';
import { membersMatching } from '../../plan/filter/enums';
import type { Policy } from '../../policy/policy';
import { type Field, holdsText, isLeaf, mayHold, NUMERIC_KINDS } from '../../schema/field';
import { restoreText } from '../../serialize/csv-cells';
import { didYouMean } from '../../util/suggest';
import type { Forms, Reader } from './column';
import { checkIntact } from './damage';
import { dateReader } from './dates';
import { numberReader } from './numbers';
import { jsonListReader, listReader, objectReader, untypedValue } from './structures';

export interface ReaderSettings {
  policy: Policy;
  forms: Forms;
  /** The one that an export of this file would have had. */
  delimiter: string;
  /** Whether a program wrote the file, and so means every space in it. */
  isExport: boolean;
}

/** A spreadsheet saves TRUE and FALSE in its own language. */
const TRUTHS = new Map([
  ...'wahr vrai verdadero verdadeiro vero waar'.split(' ').map((word) => [word, true] as const),
  ...'falsch faux falso onwaar'.split(' ').map((word) => [word, false] as const),
]);

/** Runs a filter's cast, whose own refusal is written for programmers. */
const casting = (expected: string, cast: (text: string) => unknown): Reader => ({
  read(text) {
    try {
      return cast(text);
    } catch {
      return refuse('invalid_value', expected);
    }
  },
});

const MOST_LISTED = 30;

function enumReader({ enum: members = [], convert }: Field, { options }: Policy): Reader {
  const names = members.map(String);
  const listed = names.slice(0, MOST_LISTED).join(', ') + (names.length > MOST_LISTED ? ', …' : '');
  const lenient = { ...options, strict: false };
  const known = new Map<string, unknown>(names.map((name) => [name, name]));
  return {
    read(text) {
      if (known.has(text)) return known.get(text);
      const fitting = membersMatching(members, text.trim(), 'exact', lenient);
      if (fitting.length > 1)
        refuse('invalid_value', `expected one of ${fitting.join(', ')}, in just that spelling`);
      if (fitting.length === 1) {
        if (known.size < names.length * 8) known.set(text, fitting[0]);
        return fitting[0];
      }
      // A setter may yet make a member of it.
      if (convert) return text;
      return refuse('invalid_value', `expected one of ${listed}`, () => didYouMean(text, names));
    },
  };
}

/** The first type that fits a cell reads it. */
function unionReader(readers: Reader[]): Reader {
  return {
    survey(text, row) {
      for (const { survey } of readers) survey?.(text, row);
    },
    read(text) {
      const values: unknown[] = [];
      tryEachType(readers, ({ read }) => values.push(read(text)));
      return values[0];
    },
  };
}

function singleReader(field: Field, settings: ReaderSettings): Reader {
  const { policy, forms } = settings;
  const { limits, view } = policy;
  const untyped: Reader = { read: (text) => untypedValue(text, limits) };
  switch (field.kind) {
    case 'string':
      return field.enum ? enumReader(field, policy) : { read: (text) => text };
    case 'number':
    case 'int32':
    case 'bigint':
    case 'decimal':
      return numberReader(field.kind, forms, policy);
    case 'date':
      return dateReader(forms, policy);
    case 'boolean':
      return casting(
        'expected true or false (or yes, no, 1, 0)',
        (text) => TRUTHS.get(text.toLowerCase()) ?? castBoolean(text, true),
      );
    case 'objectId':
    case 'uuid':
      return casting(
        field.kind === 'uuid'
          ? 'expected a UUID'
          : 'expected an id of 24 digits and letters a to f',
        (text) => String(castScalar(field.kind, text, true, view.model.base)),
      );
    case 'binary':
      return { read: (text) => (text[0] === '{' ? untyped.read(text) : text) };
    case 'object':
    case 'map':
      return objectReader(limits);
    case 'union':
      if (!field.members || field.shape || holdsText(field)) return untyped;
      return unionReader(field.members.map((member) => valueReader(member, settings)));
    default:
      return untyped;
  }
}

/** Refuses what a spreadsheet has damaged, unless the path's enum has just that. */
function intact(field: Field, { survey, read }: Reader): Reader {
  const holds = holdsText(field) ? 'text' : mayHold(field, NUMERIC_KINDS) ? 'numbers' : 'other';
  return {
    survey,
    read(text) {
      if (!field.enum?.includes(text)) checkIntact(text, holds);
      return read(text);
    },
  };
}

function valueReader(field: Field, settings: ReaderSettings, depth = field.depth): Reader {
  const { limits } = settings.policy;
  if (depth > 1) return jsonListReader(limits, '[[1,2],[3,4]]');
  if (depth > 0 && !isLeaf(field)) return jsonListReader(limits, '[{"name":"value"}]');
  const single = intact(field, singleReader(field, settings));
  return depth > 0 ? listReader(field, single, settings.forms, limits) : single;
}

/** Accents and Korean letters in parts, as macOS writes them. Other text is not normalized. */
const DECOMPOSED = /[\u0300-\u036f]|[\u1160-\u11ff]|[\u3099\u309a]/;

/** Without what nobody sees in a cell, and what would keep a filter or a match from finding it. */
const tidy = (text: string) => (DECOMPOSED.test(text) ? text.normalize() : text).trim();

/** Reads the cells of a path. Their text is tidied unless `isExact`. */
export function cellReader(field: Field, settings: ReaderSettings, isExact: boolean): Reader {
  const { survey, read } = valueReader(field, settings);
  const mayBeJson = field.kind !== 'string' || field.depth > 0;
  const isText = field.depth === 0 && holdsText(field);
  const isUntyped = field.kind !== 'string' && isText;
  const textOf = (cell: string) => {
    const text = restoreText(cell, settings.delimiter);
    // Only an export puts the guard before text.
    return isText && (isExact || (cell[0] === "'" && text !== cell)) ? text : tidy(text);
  };
  return {
    survey:
      survey &&
      ((cell, row) => {
        survey(textOf(cell), row);
      }),
    asWritten:
      field.kind === 'string' ? (cell) => restoreText(cell, settings.delimiter) : undefined,
    read(cell) {
      // An export guards the inside of JSON with escapes, and so an apostrophe there is meant.
      if (mayBeJson && (cell[0] === '[' || cell[0] === '{')) {
        const value = read(cell);
        if (typeof value !== 'string') return value;
      }
      const text = textOf(cell);
      if (text === '') return undefined;
      // Where a path may hold either, the guard tells the text -5 from the number.
      return isUntyped && cell[0] === "'" && text[0] !== "'" ? text : read(text);
    },
  };
}
