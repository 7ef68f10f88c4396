/** Values as they cross the wire. */

import type { BsonNumber, Id } from '../conditions';
import type { DataKey } from '../paths';
import type { Head, Tail } from './declared';

type AsText = Date | Id | BsonNumber | bigint;

/** A value as JSON gives it back. */
export type Json<Value> = unknown extends Value
  ? Value
  : Value extends AsText
    ? string
    : Value extends Uint8Array
      ? unknown
      : Value extends readonly unknown[]
        ? Json<Value[number]>[]
        : Value extends ReadonlyMap<string, infer Item>
          ? Record<string, Json<Item>>
          : Value extends object
            ? { [Key in keyof Value as DataKey<Value, Key>]: Json<Value[Key]> }
            : Value;

/** A value in a body, where dates and ids may be text and any part may be left out. */
export type Written<Value> = unknown extends Value
  ? unknown
  : Value extends AsText
    ? Value | string | (Value extends BsonNumber | bigint ? number : never)
    : Value extends Uint8Array
      ? unknown
      : Value extends readonly unknown[]
        ? readonly Written<Value[number]>[]
        : Value extends ReadonlyMap<string, infer Item>
          ? Record<string, Written<Item> | null>
          : Value extends object
            ? { [Key in keyof Value as DataKey<Value, Key>]?: Written<Value[Key]> | null }
            : Value;

/** The parts of a value that the paths name, as a body holds them. */
export type Body<Value, Path> = string extends Path
  ? Written<Value>
  : Value extends readonly unknown[]
    ? readonly Body<Value[number], Path>[]
    : string extends keyof Value
      ? Record<string, unknown>
      : [Head<Path> & keyof Value] extends [never]
        ? Record<string, never>
        : {
            [Key in Head<Path> & keyof Value]?:
              | (Key extends Path
                  ? Written<Value[Key]>
                  : Body<NonNullable<Value[Key]>, Tail<Path, Key>>)
              | null;
          };
