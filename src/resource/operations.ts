/** The table of operations. Statics, routes, OpenAPI and the option `operations` all read it. */

import { optionError } from '../policy/check-options';
import type { ResourceOperation } from '../policy/options';
import type { Policy } from '../policy/policy';
import { syntaxOf } from '../syntax';
import { didYouMean } from '../util/suggest';
import { EVENT_STREAM } from './formats';
import { importFile } from './imports';
import { list, watch } from './lists';
import type { Operation } from './operation';
import { create, createMany, get, remove, removeMany, update, updateMany } from './records';

const dialectOf = ({ options }: Policy) => syntaxOf(options.syntax).dialect;

const OF_BODY = [403, 409, 413, 415, 422];

export const OPERATIONS = {
  list: {
    ...list,
    name: 'list',
    routes: [{ method: 'GET', path: '', summary: (model) => `List ${model}` }],
    answer: 'list',
    failures: [],
  },
  get: {
    ...get,
    name: 'get',
    routes: [{ method: 'GET', path: '/:id', summary: (model) => `Get one ${model}` }],
    answer: 'record',
    failures: [404],
  },
  create: {
    ...create,
    name: 'create',
    routes: [{ method: 'POST', path: '', summary: (model) => `Create ${model}` }],
    body: 'record',
    answer: 'record',
    failures: OF_BODY,
  },
  update: {
    ...update,
    name: 'update',
    routes: [
      {
        method: 'PUT',
        path: '/:id',
        id: 'replace',
        summary: (model, policy) =>
          `${dialectOf(policy).putMerges ? 'Change' : 'Replace'} one ${model}`,
      },
      { method: 'PATCH', path: '/:id', summary: (model) => `Change one ${model}` },
    ],
    body: 'change',
    answer: 'record',
    failures: [404, 412, ...OF_BODY],
  },
  delete: {
    ...remove,
    name: 'delete',
    routes: [{ method: 'DELETE', path: '/:id', summary: (model) => `Remove one ${model}` }],
    answer: 'record',
    failures: [404, 412],
  },
  createMany: {
    ...createMany,
    name: 'createMany',
    routes: [
      { method: 'POST', path: '', id: 'create', summary: (model) => `Create ${model}` },
      {
        method: 'POST',
        path: '/:id',
        isOffered: (policy, segment) => segment === dialectOf(policy).bulkName,
        summary: (model) => `Create several of ${model}`,
      },
    ],
    body: 'records',
    answer: 'records',
    single: 'create',
    failures: OF_BODY,
  },
  updateMany: {
    ...updateMany,
    name: 'updateMany',
    routes: [{ method: 'PATCH', path: '', summary: (model) => `Change every matching ${model}` }],
    body: 'change',
    answer: 'count',
    single: 'update',
    failures: OF_BODY,
  },
  deleteMany: {
    ...removeMany,
    name: 'deleteMany',
    routes: [{ method: 'DELETE', path: '', summary: (model) => `Remove every matching ${model}` }],
    answer: 'count',
    single: 'delete',
    failures: [],
  },
  import: {
    ...importFile,
    name: 'import',
    routes: [{ method: 'POST', path: '/import', summary: (model) => `Import ${model} from CSV` }],
    body: 'file',
    answer: 'report',
    failures: OF_BODY,
  },
  watch: {
    ...watch,
    name: 'watch',
    routes: [
      { method: 'GET', path: '', accept: EVENT_STREAM, summary: (model) => `Watch ${model}` },
    ],
    answer: 'list',
    within: 'list',
    failures: [],
  },
} as const satisfies Record<ResourceOperation, Operation>;

export const ALL_OPERATIONS: readonly Operation[] = Object.values(OPERATIONS);

const BY_DEFAULT: readonly string[] = [OPERATIONS.list.name, OPERATIONS.get.name];

/** Whether the option `operations` names an operation. An action is offered by being declared. */
export const offers = ({ options }: Policy, { name, action }: Operation) =>
  action !== undefined ||
  ((options.operations as readonly string[] | undefined) ?? BY_DEFAULT).includes(name);

export function checkOperationNames(names: readonly string[] = []): void {
  for (const name of names) {
    if (Object.hasOwn(OPERATIONS, name)) continue;
    const known = Object.keys(OPERATIONS);
    const message = `the option "operations" must be an array of ${known.join(', ')}`;
    throw optionError(message, didYouMean(name, known));
  }
}
