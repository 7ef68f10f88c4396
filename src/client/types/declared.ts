/** What the type of an api holds, and small tools for the dotted paths in it. */

/** What the type of an api holds about one resource. Each `string` is a union of names or paths. */
export interface ResourceTypes {
  /** The record as the model's type gives it. */
  record: object;
  /** The type of each virtual. */
  virtuals: object;
  /** The type of each computed value. */
  computed: object;
  operations: string;
  writable: string;
  /** Hidden from every caller. */
  hidden: string;
  /** Hidden by `access`, from some callers. */
  restricted: string;
  /** What a caller may populate. */
  populate: string;
  /** For some paths, the resources that they refer to. */
  references: unknown;
  defaultFields: unknown;
  defaultPopulate: unknown;
  count: unknown;
  path: unknown;
  names: unknown;
  /** For each action: what it is `on`, its `input`, `result`, `method` and `path`. */
  actions: object;
}

/** The result of an action that returns its `doc`. */
export interface OwnRecord {
  readonly $ownRecord: true;
}

/** The first segment of a path. */
export type Head<Path> = Path extends `${infer First}.${string}` ? First : Path;

/** What follows `Start` in the paths that go through it. */
export type Tail<Path, Start> = string extends Path
  ? string
  : Path extends `${Start & string}.${infer Rest}`
    ? Rest
    : never;

/** A path and those on its way: `a` and `a.b` for `a.b`. */
export type Steps<Path> = Path extends `${infer First}.${infer Rest}`
  ? First | `${First}.${Steps<Rest>}`
  : Path & string;

/** The names in a list, or the one name. */
export type Item<List> = (List extends readonly (infer One)[] ? One : List) & string;

/** The keys of any member of a union. */
export type KeysIn<Union> = Union extends unknown ? keyof Union : never;

export type ValuesAt<Union, Key> = Union extends unknown ? Union[Key & keyof Union] : never;

/** Makes an editor show an intersection as one object. */
export type Flat<Value> = { [Key in keyof Value]: Value[Key] } & {};

/** Keeps the compiler from looking into `Result` until `Given` is inferred, which takes seconds. */
export type Settled<Result, Given> = [Result][Given extends unknown ? 0 : never];
