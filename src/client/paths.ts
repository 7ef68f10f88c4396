import type { Id, IfAny, Scalar } from './conditions';

/** A dotted path and the type declared there. */
export interface Entry<Path extends string = string, Type = unknown> {
  path: Path;
  type: Type;
}

/** The type of a path that lies too deep to follow. */
export interface Unchecked {
  readonly $unchecked: true;
}

/** The type of a Map's values. Its pattern, `map.${string}`, also covers the paths below them. */
export interface AnyKey<Value> {
  readonly $anyKey: Value;
}

export type Leaf = Scalar | Uint8Array;

/** What a path holds, once arrays are unwrapped. */
export type Stored<Type> = Unwrap<Unwrap<Unwrap<Unwrap<NonNullable<Type>>>>>;
type Unwrap<Type> = Type extends readonly unknown[] ? NonNullable<Type[number]> : Type;

/** Whether the type is `unknown`, `any` or `{}`, or an array of them. */
export type IsMixed<Type> = unknown extends Type
  ? true
  : unknown extends Stored<Type>
    ? true
    : object extends Required<Stored<Type>>
      ? string extends keyof Stored<Type>
        ? false
        : true
      : false;

/** What a hydrated Mongoose document has besides its data, methods and `$` keys. */
type Machinery<T> = '$isDeleted' extends keyof T
  ? 'baseModelName' | 'collection' | 'db' | 'errors' | 'isNew' | 'schema'
  : never;

export type DataKey<T, Key extends keyof T> = Key extends `$${string}` | Machinery<T>
  ? never
  : unknown extends T[Key]
    ? Key
    : NonNullable<T[Key]> extends (...parameters: never) => unknown
      ? never
      : Key;

export type Under<Prefix extends string, Child> =
  Child extends Entry<infer Path, infer Type> ? Entry<`${Prefix}.${Path}`, Type> : never;

/** `Levels` has one element for each level of objects that may still be entered. */
type Children<T, Levels, Seen> = T extends Leaf
  ? never
  : T extends ReadonlyMap<string, infer Value>
    ? MapEntries<Value, Levels, Seen>
    : string extends keyof T
      ? MapEntries<T[string & keyof T], Levels, Seen>
      : true extends IsAmong<T, Seen>
        ? Revisit<T, Levels, Seen>
        : Properties<T, Levels, Seen | [T]>;

/** Paths multiply in a type that holds itself, so only the top one is entered again, and once. */
type Revisit<T, Levels, Seen> = Levels extends [0, 0, 0]
  ? Properties<T, [], Seen>
  : Entry<string, Unchecked>;

type IsAmong<T, Seen> = Seen extends [infer Earlier]
  ? [T, keyof T] extends [Earlier, keyof Earlier]
    ? true
    : never
  : never;

type Properties<T, Levels, Seen> = {
  [Key in keyof T & string]:
    Entry<DataKey<T, Key>, T[Key]> | Under<DataKey<T, Key>, Below<T[Key], Levels, Seen>>;
}[{ [Key in keyof T & string]: DataKey<T, Key> }[keyof T & string]];

type MapEntries<Value, Levels, Seen> =
  IsMixed<Value> extends true
    ? Entry
    : | Entry<string, AnyKey<Entry<string, Value> | Below<Value, Levels, Seen>>>
      | Under<string, Below<Value, Levels, Seen>>;

type Inside<T, Levels, Seen> = [T] extends [Leaf]
  ? never
  : Levels extends [unknown, ...infer Fewer]
    ? Children<T, Fewer, Seen>
    : Entry<string, Unchecked>;

/** Repeating a recursive type's paths for positions would double them at each level. */
type AtPosition<Child> = Unchecked extends UncheckedIn<Child> ? Entry<string, Unchecked> : Child;
type UncheckedIn<One> =
  One extends Entry<string, infer Type>
    ? unknown extends Type
      ? never
      : Extract<Type, Unchecked>
    : never;

type WithPositions<Type, Child> = Type extends readonly unknown[]
  ? Entry<string, never> extends Child
    ? Child
    : | Child
      | Entry<'length', number>
      | Entry<`${number}`, Type[number]>
      | Under<`${number}`, AtPosition<Child>>
  : Child;

type Below<Type, Levels, Seen> =
  IsMixed<Type> extends true
    ? Entry
    : WithPositions<NonNullable<Type>, Inside<Stored<Type>, Levels, Seen>>;

/** Every path in `T`, to five segments. */
export type Entries<T> = Children<T, [0, 0, 0, 0], never>;

/** Document types often leave out `_id`, and `id` stands for it. */
export type IdEntries<T> = {
  [Key in Exclude<'_id' | 'id', keyof T>]: Entry<Key, '_id' extends keyof T ? T['_id'] : Id>;
}[Exclude<'_id' | 'id', keyof T>];

type PathOf<One, Kind> =
  One extends Entry<infer Path, infer Type>
    ? Type extends AnyKey<infer Inner>
      ? PathOf<Inner, Kind> extends never
        ? never
        : Path
      : true extends IsMixed<Type> | (Type extends Unchecked ? true : never)
        ? Path
        : IfAny<Stored<Type>, Kind, Path, never>
    : never;

/** The dotted paths of `T`; with `Kind`, only those that may hold one. */
export type Path<T, Kind = unknown> = unknown extends T
  ? string
  : PathOf<Entries<T> | IdEntries<T>, Kind>;
