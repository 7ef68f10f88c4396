/** An ObjectId or a UUID, from any copy of the `bson` library. */
export interface Id {
  toHexString(): string;
}

/** One of the `bson` library's number classes. */
export interface BsonNumber {
  readonly _bsontype: 'Decimal128' | 'Long' | 'Int32' | 'Double';
}

export type Scalar = string | number | bigint | boolean | Date | Id | BsonNumber;

/** Any key may be left out, or be `undefined` like an unset form field. */
export type Optional<T> = { [Key in keyof T]?: T[Key] | undefined };

export interface Near {
  lat: number;
  lon: number;
  /** Miles, unless it has a unit. */
  radius?: number | `${number}${'km' | 'm' | 'mi'}` | undefined;
}

export interface Viewport {
  south: number;
  west: number;
  north: number;
  east: number;
}

export type Equality<Value> = Record<'eq' | 'exact' | 'ne' | 'not', Value> &
  Record<'in' | 'nin' | 'all', readonly Value[]>;

export type Ranges<Value> = Record<'gt' | 'gte' | 'lt' | 'lte', Value> & {
  between: readonly [low: Value, high: Value];
};

export interface TextOperators {
  iexact: string | readonly string[];
  contains: string;
  starts: string;
  ends: string;
  regex: RegExp | string;
}

type Presence = Record<'exists' | 'isnull' | 'isempty', boolean>;

export interface NumberOperators {
  mod: readonly [divisor: number | bigint, remainder: number | bigint];
}

export interface GeoOperators {
  near: Near;
  /** A viewport, or the corners of a polygon. */
  within: Viewport | readonly Pick<Near, 'lat' | 'lon'>[];
}

/** What a caller may write for a stored value. Text stands in for what JSON cannot carry. */
type Operand<Stored> = Stored extends string | number | boolean
  ? Stored
  : Stored extends bigint
    ? bigint | number | `${bigint}`
    : Stored extends Date
      ? Date | string
      : Stored extends BsonNumber
        ? BsonNumber | number | bigint | `${number}`
        : Stored extends Id | Uint8Array
          ? Id | string
          : never;

/** A bound need not be a member of an enum. */
type Bound<Stored> = Stored extends string
  ? string
  : Stored extends number
    ? number
    : Exclude<Operand<Stored>, boolean>;

/** `Then` if some member of `Stored` is a `Kind`. */
export type IfAny<Stored, Kind, Then, Else = unknown> = [Extract<Stored, Kind>] extends [never]
  ? Else
  : Then;

/** Where text is stored, the server reads `null` as the word. */
export type ValueFor<Stored> = Operand<Stored> | IfAny<Stored, string, never, null>;

export type OperatorsFor<Stored> = Equality<ValueFor<Stored>> &
  ([Bound<Stored>] extends [never] ? unknown : Ranges<Bound<Stored>>) &
  IfAny<Stored, string, TextOperators> &
  IfAny<Stored, number | bigint | BsonNumber, NumberOperators> &
  Presence;

type OpenCondition<Value> =
  | Value
  | Optional<
      Equality<Value> &
        Ranges<Exclude<Value, boolean | null>> &
        TextOperators &
        NumberOperators &
        GeoOperators &
        Presence & { size: number; some: Record<string, unknown> }
    >;

/** On a Mixed path, the server reads a date or an id as text. */
export type MixedCondition = OpenCondition<string | number | bigint | boolean>;

/** For a path whose type is not known. */
export type AnyCondition = OpenCondition<Scalar | null>;
