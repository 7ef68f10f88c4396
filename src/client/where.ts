import type {
  AnyCondition,
  GeoOperators,
  IfAny,
  MixedCondition,
  OperatorsFor,
  Optional,
  ValueFor,
} from './conditions';
import type { AnyKey, Entries, Entry, IsMixed, Leaf, Stored, Unchecked, IdEntries } from './paths';

/** Marks conditions whose paths come from a grid's columns. No value has the key. */
export interface FromGrid {
  readonly $fromGrid?: never;
}

export interface Groups<Branch> {
  and: readonly Branch[];
  or: readonly Branch[];
  not: Branch;
}

/** A pair of coordinates, or GeoJSON. */
type Place = readonly number[] | { coordinates?: unknown } | { lat?: unknown };

type ElementWhere<Element> = [Element] extends [Leaf]
  ? Optional<OperatorsFor<Element>>
  : Conditions<Exclude<Element, Leaf>>;

type TypedCondition<Type> =
  | ValueFor<Stored<Type>>
  | Optional<
      OperatorsFor<Stored<Type>> &
        IfAny<Type, readonly unknown[], { size: number; some: ElementWhere<Stored<Type>> }> &
        IfAny<Type, Place, GeoOperators>
    >;

/** What `where` accepts for a path of this type: a value to equal, or operators. */
export type Condition<Type> =
  IsMixed<Type> extends true
    ? MixedCondition
    : [Type] extends [Unchecked]
      ? AnyCondition
      : [Type] extends [AnyKey<infer Inner>]
        ? ConditionOfAny<Inner>
        : TypedCondition<NonNullable<Type>>;

type ConditionOfAny<One> = One extends Entry ? Condition<One['type']> : never;

/** Operators under `not` would be taken for a group, so a path of that name takes only a value. */
type ConditionAt<Path, Type> = [Path] extends ['not'] ? ValueFor<Stored<Type>> : Condition<Type>;

type ByPath<All> = {
  [One in Extract<All, Entry> as One['path']]?: ConditionAt<One['path'], One['type']> | undefined;
};

/** `More` holds further entries, and `Other` what else a group may hold. */
export type Conditions<T, More = never, Other = never> = string extends keyof T
  ? AnyWhere
  : ByPath<Entries<T> | More> & {
      [Word in Exclude<'and' | 'or' | 'not', keyof T>]?:
        Groups<Conditions<T, More, Other> | Other>[Word] | undefined;
    };

interface AnyWhere {
  [path: string]: AnyCondition | AnyWhere | readonly AnyWhere[] | undefined;
}

/** Conditions by dotted path, and `and`, `or` and `not` groups of them. All must hold. */
export type Where<T = unknown> = unknown extends T ? AnyWhere : Conditions<T, IdEntries<T>>;
