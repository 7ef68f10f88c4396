/** Gives values that the server holds equal one short text, so that a Map can find them. */

import { createHash } from 'node:crypto';
import type { mongo } from 'mongoose';
import { kindOf, type TextOrder, textOrder } from '../../plan/defaults/compare';
import { isArray, isPlainObject } from '../../util/objects';

export type Collation = mongo.CollationOptions | undefined;

/** A longer key is kept as its digest. */
const LONGEST_KEY = 48;
const BLOCK = 512;

/** The first position whose item is not before the one that is sought. */
function firstFrom<Item>(items: readonly Item[], isBefore: (item: Item) => boolean): number {
  let [low, high] = [0, items.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (isBefore(items[middle] as Item)) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** `Intl` compares but gives no sort keys, so the texts so far are kept in order, in short blocks. */
class Spellings {
  private readonly blocks: string[][] = [[]];

  constructor(private readonly order: TextOrder) {}

  /** The first text that was seen of those that equal this one. */
  firstOf(text: string): string {
    const { blocks, order } = this;
    const isBefore = (other: string | undefined) => other !== undefined && order(other, text) < 0;
    const which = Math.min(
      firstFrom(blocks, (one) => isBefore(one.at(-1))),
      blocks.length - 1,
    );
    const block = blocks[which] as string[];
    const at = firstFrom(block, isBefore);
    const known = block[at];
    if (known !== undefined && order(known, text) === 0) return known;
    block.splice(at, 0, text);
    if (block.length > BLOCK) blocks.splice(which + 1, 0, block.splice(BLOCK / 2));
    return text;
  }
}

/** Where `Intl` lacks a setting, it is to tell more texts apart than the server, never fewer. */
function noLooser(collation: NonNullable<Collation>): Collation {
  const { maxVariable, strength = 3 } = collation;
  return {
    ...collation,
    ...(maxVariable === 'space' && { alternate: 'non-ignorable' }),
    ...(strength > 3 && { strength: 5 }),
  };
}

/** The same for 1.50, 1.5 and 15e-1, of whichever BSON type. */
function numberKey(value: unknown): string {
  const text = String(value);
  const [, sign = '', whole, fraction = '', power = 0] =
    /^(-?)(\d+)(?:\.(\d+))?(?:e([+-]?\d+))?$/i.exec(text) ?? [];
  if (whole === undefined) return text;
  const all = (whole + fraction).replace(/^0+/, '');
  const digits = all.replace(/0+$/, '');
  const exponent = Number(power) - fraction.length + all.length - digits.length;
  return digits === '' ? '0' : `${sign}${digits}e${exponent}`;
}

export class Keys {
  private readonly spellings: Spellings | undefined;

  constructor(collation?: Collation) {
    if (collation && collation.locale !== 'simple')
      this.spellings = new Spellings(textOrder(noLooser(collation)));
  }

  /** Undefined for a value whose equality only the server knows. A missing value equals null. */
  of(value: unknown): string | undefined {
    const key = this.spell(value);
    if (key === undefined || key.length <= LONGEST_KEY) return key;
    return `#${createHash('sha256').update(key).digest('base64').slice(0, 27)}`;
  }

  private spell(value: unknown): string | undefined {
    if (value === undefined || value === null) return '';
    if (typeof value === 'string') return `s${this.spellings?.firstOf(value) ?? value}`;
    if (isArray(value)) return this.spellAll('a', value);
    if (isPlainObject(value)) {
      const names = Object.keys(value).filter((name) => value[name] !== undefined);
      // A filter would take it for an operator.
      if (names.some((name) => name.startsWith('$'))) return undefined;
      return this.spellAll(
        `o${JSON.stringify(names)}`,
        names.map((name) => value[name]),
      );
    }
    switch (kindOf(value)) {
      case 'number':
        return `n${numberKey(value)}`;
      case 'objectId':
        return `i${(value as { toHexString(): string }).toHexString()}`;
      case 'date':
        return `d${Number(value)}`;
      case 'bool':
        return value === true ? 't' : 'f';
      case 'binData':
        return `b${(value as Buffer).toString('base64')}`;
      default:
        return undefined;
    }
  }

  private spellAll(start: string, values: unknown[]): string | undefined {
    const parts = values.map((one) => this.spell(one));
    return parts.includes(undefined) ? undefined : start + JSON.stringify(parts);
  }
}
