/** The inputs of the tools that write, and the requests that they stand for. */

import { formPairs } from '../../client/url/params';
import { joinParameters } from '../../client/url/query-string';
import { failure } from '../../errors';
import { bodySchemaOf } from '../../http/openapi/bodies';
import { Components } from '../../http/openapi/components';
import { describeInput } from '../../http/openapi/input';
import { countSegments, limitMessage } from '../../limits';
import { checkDepth } from '../../plan/write/body';
import { idPathOf } from '../../policy/id-path';
import type { Operation } from '../../resource/operation';
import type { Resource } from '../../resource/resource';
import type { PlainObject } from '../../util/objects';
import type { Declared } from '../declaration';
import { hiddenFromCaller, withWritable } from '../openapi';
import type { Tool } from '../types/tools';
import { bodyOf, type Form, formOf, removablePaths, schemaOf, withRemoved } from './bodies';
import type { ToolRequest } from './request';
import { listOf, objectOf, oneOf, text } from './schema';

export interface WriteInput {
  id?: string;
  data?: PlainObject;
  unset?: string[];
  input?: PlainObject;
}

interface Write {
  inputSchema: Tool['inputSchema'];
  requestOf(input: WriteInput): ToolRequest;
}

export function idSchema({ policy }: Resource) {
  const { path } = idPathOf(policy);
  return text(policy.view.locate(path) ? `The record's ${path}` : "The record's id");
}

function recordForm(declared: Declared, operation: Operation, resource: Resource): Form {
  const isUnnamed = hiddenFromCaller(declared, resource);
  const purpose = operation.body === 'record' ? 'create' : 'patch';
  return formOf(bodySchemaOf(withWritable(resource, operation).policy, purpose, isUnnamed));
}

function inputForm(input: object, { model }: Declared): Form {
  const components = new Components(false);
  const schema = describeInput(input, model, 'Input', components);
  return formOf(schema, (reference) =>
    components.schemas.get(reference.replace('#/components/schemas/', '')),
  );
}

/** The input of an action that is a GET. What a URL cannot carry is the model's mistake, not the app's. */
function searchOf(input: unknown): string {
  try {
    return joinParameters(formPairs('', input));
  } catch (error) {
    if (!(error instanceof TypeError)) throw error;
    const problem = error.message.replace(/^toQueryString: |\.$/g, '');
    throw failure(422, 'invalid_value', 'input', problem);
  }
}

function actionOf(declared: Declared, { action, writes }: Operation, resource: Resource): Write {
  const form = action?.input && inputForm(action.input, declared);
  const isOnRecord = action?.on !== 'collection';
  return {
    inputSchema: objectOf({ id: isOnRecord && idSchema(resource), input: form && schemaOf(form) }, [
      ...(isOnRecord ? ['id'] : []),
      ...(form?.required?.length ? ['input'] : []),
    ]),
    requestOf({ id, input = {} }) {
      const body = form && bodyOf(input, form, 'input', true);
      checkDepth(body, resource.policy.limits);
      return writes ? { id, body } : { id, search: searchOf(body) };
    },
  };
}

export function writeOf(declared: Declared, operation: Operation, resource: Resource): Write {
  if (operation.action) return actionOf(declared, operation, resource);
  const id = idSchema(resource);
  if (!operation.body)
    return { inputSchema: objectOf({ id }, ['id']), requestOf: (input) => ({ id: input.id }) };
  const form = recordForm(declared, operation, resource);
  const data = schemaOf(form);
  const unset = listOf(oneOf(removablePaths(form)), 'Paths whose values to remove');
  const { limits } = resource.policy;
  return {
    inputSchema:
      operation.body === 'record'
        ? objectOf({ data }, ['data'])
        : objectOf({ id, data, unset }, ['id']),
    requestOf({ id, data = {}, unset = [] }) {
      if (unset.length > limits.listItems)
        throw failure(400, 'limit_exceeded', 'unset', limitMessage(limits, 'listItems'));
      if (unset.some((path) => countSegments(path) > limits.pathSegments))
        throw failure(400, 'limit_exceeded', 'unset', limitMessage(limits, 'pathSegments'));
      const body = unset.reduce(
        (patch, path, at) => withRemoved(patch, path.split('.'), `unset[${at}]`),
        bodyOf(data, form, 'data', false) as PlainObject,
      );
      return { id, body };
    },
  };
}
