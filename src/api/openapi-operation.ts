/** What an API adds to the description of one operation: access, actions and `shape`. */

import { describeInput } from '../http/openapi/input';
import type { Description } from '../http/openapi/resource';
import { failureOf } from '../http/openapi/responses';
import type { Site } from '../http/openapi/route';
import type { JsonSchema, Parameter } from '../http/openapi/values';
import { EVENT_STREAM } from '../resource/formats';
import type { Operation } from '../resource/operation';
import type { AnyModel, PlainObject } from '../util/objects';
import type { ShapeSettings } from './declaration';

const JSON_TYPE = 'application/json';
const JSON_PATCH_TYPE = 'application/json-patch+json';

/** Only the app knows what its function gives. */
const ANY_JSON = { [JSON_TYPE]: { schema: {} } };

export function addAction(
  description: Description,
  operation: Operation,
  site: Site,
  model: AnyModel,
): void {
  const { responses } = description;
  responses[200] = { description: 'What the action gives', content: ANY_JSON };
  responses[204] = { description: 'The action gave nothing that you may see' };
  delete responses[201];
  delete responses[304];
  const input = operation.action?.input;
  if (!input) return;
  const name = `${String(description.operationId)}Input`;
  const schema = describeInput(input, model, name, site.components);
  const { properties = {}, required = [] } = schema as {
    properties?: Record<string, JsonSchema>;
    required?: string[];
  };
  if (operation.writes) {
    description.requestBody = {
      required: required.length > 0,
      content: { [JSON_TYPE]: { schema } },
    };
    return;
  }
  const parameters = Object.entries(properties).map(([key, value]) => ({
    name: key,
    in: 'query',
    required: required.includes(key),
    schema: value,
    ...([value.type].flat().includes('object') && { style: 'deepObject', explode: true }),
  }));
  description.parameters = [...(description.parameters as Parameter[]), ...parameters];
}

export function addRefusals(
  { responses }: Description,
  { problem }: Site,
  isBelowParent: boolean,
): void {
  responses[401] = failureOf('The caller is not known', problem);
  responses[403] = failureOf('The caller may not do this', problem);
  if (isBelowParent) responses[404] = failureOf('No record, or no parent, has this id', problem);
}

/** A write answers with what the caller's GET would give, which may be nothing. */
export function addEmptyAnswer({ responses }: Description, canGet: boolean): void {
  responses[204] = { description: 'Done, but you may not get the record' };
  if (canGet) return;
  delete responses[200];
  delete responses[201];
}

/** Leaves open each form that a function of `shape` changes. */
export function openShapes(
  description: Description,
  operation: Operation,
  shape: ShapeSettings = {},
): void {
  const { answer } = operation;
  const ofSuccess =
    answer === 'list' ? shape.page : answer !== 'count' && answer !== 'report' && shape.record;
  for (const [status, response] of Object.entries(description.responses)) {
    if (!response.content || !(Number(status) < 400 ? ofSuccess : shape.problem)) continue;
    const events = (response.content as PlainObject)[EVENT_STREAM];
    response.content = events ? { ...ANY_JSON, [EVENT_STREAM]: events } : ANY_JSON;
  }
  const { content = {} } = (description.requestBody ?? {}) as { content?: PlainObject };
  if (!shape.body || operation.action || operation.body === 'file') return;
  for (const type of Object.keys(content))
    if (type !== JSON_PATCH_TYPE) content[type] = { schema: {} };
}
