/** Finds the mistakes in a resource's actions before any request. */

import type { Schema } from 'mongoose';
import { segmentsOf } from '../../http/incoming';
import {
  aFunction,
  type Check,
  expect,
  oneOf,
  optionError,
  record,
  valuesAre,
} from '../../policy/check-options';
import { referencePaths } from '../../policy/hidden';
import { OPERATIONS, offers } from '../../resource/operations';
import { unregisteredModel } from '../../mongoose/unregistered-model';
import { schemaInfoOf } from '../../schema/schema-cache';
import type { AnyModel } from '../../util/objects';
import type { ActionSettings, Declared } from '../declaration';
import { targetsAt } from '../../policy/reach';
import { isMongooseSchema, isStandardSchema } from './input';

/** A client has its actions beside these. With a `then`, it would be taken for a promise. `import` and `watch` give way. */
const TAKEN = [
  ...Object.keys(OPERATIONS).filter((name) => name !== 'import' && name !== 'watch'),
  'all',
  'aggregate',
  'listOptions',
  'getOptions',
  'then',
];

const checkKeys = record({
  on: oneOf('record', 'collection'),
  method: oneOf('GET', 'POST', 'PUT', 'PATCH', 'DELETE'),
  path: expect(
    'a path such as "close" or "/:id/close"',
    (value) =>
      typeof value === 'string' && segmentsOf(value).every((one) => /^(:id|[\w.~-]+)$/.test(one)),
  ),
  input: expect(
    'a Mongoose schema or a Standard Schema',
    (value) => isMongooseSchema(value) || isStandardSchema(value),
  ),
  run: aFunction,
});

export const checkActions: Check = (actions, option) => {
  valuesAre(checkKeys)(actions, option);
  for (const [name, action] of Object.entries(actions as Record<string, ActionSettings>)) {
    aFunction(action.run, `${option}.${name}.run`);
    if (!/^[\w-]+$/.test(name))
      throw optionError(`the name of the action "${name}" must be letters, digits, "_" or "-"`);
    if (TAKEN.includes(name))
      throw optionError(`the action "${name}" has the name of an operation or a client's method`);
    const ids = segmentsOf(action.path ?? '').filter((one) => one === ':id').length;
    if (ids > (action.on === 'collection' ? 0 : 1))
      throw optionError(`the path of the action "${name}" has an ":id" that names no record`);
  }
};

/** Throws if an action would hide another route, or be hidden by one. */
export function checkActionRoutes(declared: Declared, all: Iterable<Declared>): void {
  if (!declared.settings.actions) return;
  const { policy } = declared.baseFor(OPERATIONS.get);
  const children = [...all].filter(({ settings }) => settings.parent?.resource === declared.name);
  const owners = new Map<string, string>();
  for (const { name, routes, action } of declared.operations.filter((one) => offers(policy, one))) {
    for (const { method, path } of routes.filter(({ isOffered }) => !isOffered)) {
      const route = `${method} ${path || '/'}`;
      const [, ...below] = segmentsOf(path);
      const child = children.find(
        ({ segments, router }) =>
          segments.every((segment, at) => segment === below[at]) &&
          router.match(below.slice(segments.length)).length > 0,
      );
      const other = owners.get(route) ?? child?.name;
      if (action && other !== undefined)
        throw optionError(`the action "${name}" has the route ${route}, as "${other}" does`);
      owners.set(route, name);
    }
  }
}

function modelsIn(input: Schema, beside: AnyModel): AnyModel[] {
  const model = unregisteredModel(input, beside);
  const schemaInfo = schemaInfoOf(model.schema);
  return referencePaths(schemaInfo)
    .list()
    .paths.flatMap((path) => schemaInfo.locate(path) ?? [])
    .flatMap((at) => targetsAt(model, at) ?? []);
}

/** The models whose ids an input can hold. */
export const modelsOfInputs = ({ model, settings: { actions = {} } }: Declared): AnyModel[] =>
  Object.values(actions).flatMap(({ input }) =>
    isMongooseSchema(input) ? modelsIn(input, model) : [],
  );
