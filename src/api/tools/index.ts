/** `api.tools(context)`: a caller's operations as tools for a language model. */

import { ApiQueryError } from '../../errors';
import { aBoolean, expect, record } from '../../policy/check-options';
import type { Operation } from '../../resource/operation';
import { OPERATIONS } from '../../resource/operations';
import type { PlainObject } from '../../util/objects';
import type { Caller } from '../caller';
import type { Declared } from '../declaration';
import { type Allowed, allowedFor, isOffered, sightOf } from '../openapi';
import type { Tool, ToolOptions, ToolResult } from '../types/tools';
import type { ToolQuery } from './query';
import { ReadInputs } from './reads';
import { report, senderOf } from './request';
import { digestOf, errorResult, pageResult, recordResult, writeResult } from './results';
import { checked, objectOf } from './schema';
import { idSchema, writeOf } from './writes';

/** A tool that some caller may have. */
interface Candidate {
  name: string;
  verb: string;
  declared: Declared;
  operation: Operation;
}

interface Behaviour extends Pick<Tool, 'description' | 'inputSchema'> {
  /** The input fits the schema. */
  carryOut(input: PlainObject): Promise<ToolResult>;
}

const checkOptions = record({
  writes: aBoolean,
  maxBytes: expect(
    'a whole number from 1024',
    (value) => Number.isInteger(value) && (value as number) >= 1024,
  ),
});

const READS: Operation[] = [OPERATIONS.list, OPERATIONS.get];
const WRITES: Operation[] = [OPERATIONS.create, OPERATIONS.update, OPERATIONS.delete];

const PAGING = 'While "next" is not null there are more: send it as "cursor".';

const SUMMARIES: Record<string, string | undefined> = {
  create: 'Creates one record of',
  update: 'Changes only the given paths, replacing any array whole, in one record of',
  delete: 'Deletes one record of',
};

/** Named for all callers at once, so that a name means the same to each. */
function candidatesOf(resources: Declared[]): Candidate[] {
  const all = resources.flatMap((declared) =>
    declared.operations
      .filter((one) => one.action ?? (READS.includes(one) || WRITES.includes(one)))
      .filter((operation) => isOffered(declared, operation))
      .flatMap((operation) => {
        const hasGroups =
          operation === OPERATIONS.list && declared.baseFor(operation).policy.options.groups;
        const verbs = hasGroups ? [operation.name, 'aggregate'] : [operation.name];
        return verbs.map((verb) => ({ name: '', verb, declared, operation }));
      }),
  );
  const taken = new Set<string>();
  const isAction = ({ operation }: Candidate) => Number(operation.action !== undefined);
  for (const one of all.toSorted((a, b) => isAction(a) - isAction(b))) {
    const wanted = `${one.verb}_${one.declared.name}`;
    const valid = wanted.replace(/[^\w-]/g, '_').replace(/^[\d-]/, '_$&');
    one.name = valid;
    for (let tries = 0; one.name.length > 64 || taken.has(one.name); tries++)
      one.name = `${valid.slice(0, 55)}_${digestOf([wanted, tries])}`;
    taken.add(one.name);
  }
  return all;
}

function behaviourOf(
  caller: Caller,
  { verb, declared, operation }: Candidate,
  { resource, grants }: Allowed,
  maxBytes: number,
): Behaviour {
  const { name } = declared;
  const send = senderOf(caller, declared, operation);
  if (!READS.includes(operation)) {
    const write = writeOf(declared, operation, resource);
    const { action } = operation;
    const { idPath = '_id' } = resource.policy.options;
    const ofAction = `Runs the action "${verb}" on${action?.on === 'collection' ? '' : ' one record of'}`;
    return {
      description: `${(!action && SUMMARIES[verb]) || ofAction} ${name}.`,
      inputSchema: write.inputSchema,
      carryOut: async (input) => writeResult(await send(write.requestOf(input)), idPath, maxBytes),
    };
  }
  const inputs = new ReadInputs(resource, sightOf(caller, declared, grants));
  if (verb === 'get')
    return {
      description: `Gets one record of ${name} by its id.`,
      inputSchema: objectOf({ id: idSchema(resource), ...inputs.selecting }, ['id']),
      carryOut: async ({ id, ...query }) =>
        recordResult(await send({ id: id as string, query }), maxBytes),
    };
  if (verb === 'list')
    return {
      description: `Lists ${name}. ${PAGING} ${inputs.legend}`,
      inputSchema: inputs.list,
      carryOut: (query) => pageResult(query, send, maxBytes),
    };
  return {
    description: `Counts and sums ${name}, with a row for each group. ${PAGING} ${inputs.legend}`,
    inputSchema: inputs.aggregate,
    carryOut(query: ToolQuery) {
      const aggregate = query.aggregate?.length ? query.aggregate : [{ function: 'count' }];
      return pageResult({ ...query, aggregate }, send, maxBytes);
    },
  };
}

/** An action is the app's own code, which may do anything under any method. */
function annotationsOf({ verb, declared, operation }: Candidate): Tool['annotations'] {
  const isRead = READS.includes(operation);
  const isAction = operation.action !== undefined;
  return {
    title: `${verb.charAt(0).toUpperCase()}${verb.slice(1)} ${declared.name}`,
    readOnlyHint: isRead,
    destructiveHint: !isRead && operation !== OPERATIONS.create,
    idempotentHint: !isAction && operation !== OPERATIONS.create,
    openWorldHint: isAction,
  };
}

function toolOf(caller: Caller, candidate: Candidate, allowed: Allowed, maxBytes: number): Tool {
  const behaviour = behaviourOf(caller, candidate, allowed, maxBytes);
  const { description, inputSchema } = behaviour;
  return {
    name: candidate.name,
    description,
    // An app may adapt its copy to a provider.
    inputSchema: structuredClone(inputSchema),
    annotations: annotationsOf(candidate),
    async run(input) {
      try {
        const given = checked(input ?? {}, inputSchema, ['data', 'input']);
        return await behaviour.carryOut(given as PlainObject);
      } catch (error) {
        if (error instanceof ApiQueryError) return errorResult(error.message, maxBytes);
        void report(candidate.declared, error);
        return errorResult('The request could not be answered.', maxBytes);
      }
    },
  };
}

export async function toolsFor(caller: Caller, options: ToolOptions = {}): Promise<Tool[]> {
  checkOptions(options, 'tools');
  const { writes = false, maxBytes = 32_768 } = options;
  const resources = [...caller.registry.all.values()];
  await caller.preload(resources);
  const candidates = candidatesOf(resources).filter(
    ({ operation }) => writes || READS.includes(operation),
  );
  const tools = resources.map(async (declared) => {
    const own = candidates.filter((candidate) => candidate.declared === declared);
    const operations = new Set(own.map(({ operation }) => operation));
    const allowed = await allowedFor(caller, declared, [...operations]);
    return own.flatMap((candidate) => {
      const one = allowed.get(candidate.operation);
      return one ? toolOf(caller, candidate, one, maxBytes) : [];
    });
  });
  return (await Promise.all(tools)).flat();
}
