/** The options of a resource, as an app writes them. */

import type { ClientSession, InferSchemaType } from 'mongoose';
import type { Head, KeysIn, ValuesAt } from '../../client/types/declared';
import type { Written } from '../../client/types/json';
import type { ResourceOperation } from '../../policy/options';
import type { ByPath, PathlessOptions, PathOptions } from '../../policy/typed-options';
import type {
  Awaitable,
  DocumentOf,
  OwnPathOf,
  ReachablePathOf,
  RecordOf,
  TypedModel,
} from './model';

/** What `access` lays over a resource's own options, for one caller and operation. */
export interface Grant<Own extends string = string, Hidden extends string = string> {
  /** A Mongo filter that the caller's records meet. */
  scope?: object;
  /** What a created or changed record must meet, in place of the `scope` beside it. */
  check?: object;
  /** More paths and computed values to hide. */
  hidden?: readonly Hidden[];
  /** The paths that this caller's bodies may set. */
  // eslint-disable-next-line @typescript-eslint/no-explicit-any -- As in `ApiQueryOptions`.
  writable?: readonly Own[] | ((record: any) => readonly Own[]);
  /** Values that every create and update gets, whatever the body says. */
  set?: ByPath<Own, unknown>;
}

/** What `access` gives. Anything falsy is a 403. */
export type Verdict<Own extends string = string, Hidden extends string = string> =
  Grant<Own, Hidden> | boolean | null | undefined | 0 | '';

export type GrantIn<Given> = Extract<Awaited<Given>, object>;

type StrayKeys<Given, Own> =
  Exclude<KeysIn<Given>, keyof Grant> | Exclude<KeysIn<NonNullable<ValuesAt<Given, 'set'>>>, Own>;

/** TypeScript lets a function return keys that its type lacks, but a misspelt `hidden` must not pass. */
export type ExactGrant<Given, Own> = [StrayKeys<GrantIn<Given>, Own>] extends [never]
  ? unknown
  : string extends StrayKeys<GrantIn<Given>, Own>
    ? unknown
    : { access: { unknownKey: StrayKeys<GrantIn<Given>, Own> } };

/** What the write hooks get, for each record. */
export interface WriteEvent<Context, Model extends TypedModel, Action extends string = never> {
  context: Context;
  operation: Exclude<ResourceOperation, 'list' | 'get' | 'import' | 'watch'> | Action;
  doc: DocumentOf<Model>;
  /** A plain copy of what was stored. A new record has none. */
  before: RecordOf<Model> | undefined;
  session: ClientSession | undefined;
}

type Row<Stored, From> = string extends keyof Stored
  ? Stored
  : Pick<
      Stored,
      ('_id' | (From extends readonly (infer Path)[] ? Head<Path> : never)) & keyof Stored
    >;

/** `From` holds the `from` of each computed value. */
type ComputedOptions<Context, Model extends TypedModel, From> = {
  [Name in keyof From]: {
    /** The paths that `rows` hold besides `_id`. They may be hidden. */
    from?: From[Name];
    /** One value for each row, in the same order. It is called once for a page. */
    values: (
      rows: Row<RecordOf<Model>, From[Name]>[],
      context: Context,
    ) => Awaitable<readonly unknown[]>;
  };
};

interface StandardSchema<Input = unknown, Output = unknown> {
  readonly '~standard': { readonly types?: { input: Input; output: Output } | undefined };
}

interface MongooseSchema {
  childSchemas: unknown;
}

/** What `run` gets as `input`. */
type Parsed<Schema> = Schema extends MongooseSchema
  ? InferSchemaType<Schema>
  : Schema extends StandardSchema<unknown, infer Output>
    ? Output
    : undefined;

/** What a caller sends as an action's input. */
export type Sent<Schema> = Schema extends MongooseSchema
  ? Written<InferSchemaType<Schema>>
  : Schema extends StandardSchema<infer Input>
    ? Input
    : undefined;

/** What an action's `run` gets. */
export interface ActionEvent<Context, Doc, Input> {
  context: Context;
  /** The record, unless the action is on the collection. */
  doc: Doc;
  input: Input;
  session: ClientSession | undefined;
}

interface Action<Context, Doc, Schema> {
  /** Default: `'POST'`. */
  method?: 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE';
  /** Default: `/:id/<name>`, or `/<name>` on the collection. */
  path?: string;
  /** A Mongoose schema, checked like a body, or a Standard Schema. */
  input?: Schema;
  /** Return `doc` to have it saved. Any other value is sent as JSON, and nothing is a 204. */
  run: (event: ActionEvent<Context, Doc, Parsed<Schema>>) => unknown;
}

/** `Inputs` holds the `input` of each action. */
type ActionOptions<Context, Doc, Inputs> = {
  [Name in keyof Inputs]:
    | (Action<Context, Doc, Inputs[Name]> & { on?: 'record' })
    | (Action<Context, undefined, Inputs[Name]> & { on: 'collection' });
};

/** Refuses the keys that `Known` lacks in each entry, and holds the entry to `Known`. */
type EachExactly<Entries, Known> = {
  [Name in keyof Entries]: Known & Record<Exclude<keyof Entries[Name], keyof Known>, never>;
};

/* eslint-disable @typescript-eslint/no-explicit-any -- These are JSON of the app's own contract. */
/** Functions that give each part of an exchange its other form, for a fixed contract. */
export interface Shape<Context> {
  /** Gets a page, with its records under `data`. */
  page?: (page: { data: any[]; [figure: string]: any }, context: Context) => unknown;
  /** Gets the record that is an answer. */
  record?: (record: any, context: Context) => unknown;
  /** Gets a request's body, and gives the record or change in it. */
  body?: (body: any, context: Context) => unknown;
  /** Gets a problem. There is no context if the `context` function failed. */
  problem?: (problem: Problem, context: Context | undefined) => unknown;
}

interface Problem {
  status: number;
  title: string;
  detail: string;
  code?: string;
  issues?: { code: string; param: string; message: string; hint?: string; row?: number }[];
  [more: string]: any;
}
/* eslint-enable @typescript-eslint/no-explicit-any */

/** The options that are only checked: nothing is inferred from them. */
export interface FixedOptions<
  Context,
  Model extends TypedModel,
  Parent,
  ComputedName extends string,
  ActionName extends string,
>
  extends
    Omit<PathlessOptions, 'operations' | 'remove'>,
    Omit<PathOptions<OwnPathOf<Model>, ReachablePathOf<Model>, ComputedName>, 'writable'> {
  writable?:
    readonly OwnPathOf<Model>[] | ((record: RecordOf<Model>) => readonly OwnPathOf<Model>[]);
  /** Adds the routes below a record of an earlier resource, to which `path` refers. */
  parent?: { resource: Parent; path: OwnPathOf<Model> };
  /** Your own removal of a document, such as a soft delete. Default: `document.deleteOne()`. */
  remove?: (document: DocumentOf<Model>) => unknown;
  /** May change `doc`, or throw. */
  beforeWrite?: (event: WriteEvent<Context, Model, ActionName>) => unknown;
  /** Shares a transaction with the write, where the server has them. */
  afterWrite?: (event: WriteEvent<Context, Model, ActionName>) => unknown;
  /** Runs once, after the commit. Its failure goes to `onError`. */
  afterCommit?: (event: WriteEvent<Context, Model, ActionName>) => unknown;
  /** Other forms for pages, records, bodies and problems. */
  shape?: Shape<Context>;
}

/** Names and `From` are inferred before the functions are typed, and `Given` after. */
export type ComputedOption<
  Context,
  Model extends TypedModel,
  Name extends string,
  From,
  Given,
> = Given &
  Record<Name, unknown> &
  ComputedOptions<Context, Model, Entries<From, Name>> & {
    [Key in keyof From]: { from?: From[Key] };
  } & NoInfer<EachExactly<Given, { from?: readonly OwnPathOf<Model>[]; values: unknown }>>;

/** Names and `Inputs` are inferred before the functions are typed, and `Given` after. */
export type ActionsOption<Context, Doc, Name extends string, Inputs, Given> = Given &
  Record<Name, unknown> &
  ActionOptions<Context, Doc, Entries<Inputs, Name>> & {
    [Key in keyof Inputs]: { input?: Inputs[Key] };
  } & NoInfer<
    EachExactly<
      Given,
      {
        on?: unknown;
        method?: unknown;
        path?: unknown;
        input?: MongooseSchema | StandardSchema;
        run: unknown;
      }
    >
  >;

/** Nothing is inferred from an entry that holds only a function, so the names fill the gaps. */
type Entries<Inferred, Name extends string> = {
  [Key in Name]: Key extends keyof Inferred ? Inferred[Key] : unknown;
};
