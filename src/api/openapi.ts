/** The OpenAPI document of what one caller may do. */

import { ApiQueryError } from '../errors';
import { answerWithoutOperation } from '../http/answer';
import { etagOf, unlessUnchanged } from '../http/etag';
import { type Incoming, locationOf } from '../http/incoming';
import { documentOf, type OpenApiDocument } from '../http/openapi/document';
import { describeResource, type Offer } from '../http/openapi/resource';
import { problemSchema } from '../http/openapi/responses';
import { RouteParts, type Sight, type Site } from '../http/openapi/route';
import { problemFor } from '../http/problems';
import { headersFor, type Reply } from '../http/reply';
import { takesMethod } from '../http/routing';
import type { Operation } from '../resource/operation';
import { offers, OPERATIONS } from '../resource/operations';
import type { Resource } from '../resource/resource';
import { Caller } from './caller';
import type { Declared } from './declaration';
import type { Grant } from './grant';
import { addAction, addEmptyAnswer, addRefusals, openShapes } from './openapi-operation';
import type { Mount, Registry } from './registry';

/** An operation that a caller may use, and what it runs under. */
export interface Allowed {
  resource: Resource;
  grants: Grant[];
}

/** The app's own errors have codes of its own. */
const PROBLEM = problemSchema({ type: 'string' });

const NOTHING_SHOWN = { item: () => ({}), selecting: () => [] };

/** `get` is among them even where it has no route, since writes answer under it. */
export async function allowedFor(
  caller: Caller,
  declared: Declared,
  operations = declared.operations,
): Promise<Map<Operation, Allowed>> {
  const allowed = new Map<Operation, Allowed>();
  for (const operation of operations) {
    if (operation !== OPERATIONS.get && !isOffered(declared, operation)) continue;
    try {
      const grants = await caller.grantsFor(declared, operation);
      allowed.set(operation, { grants, resource: await caller.resourceFor(declared, operation) });
    } catch (error) {
      if (!(error instanceof ApiQueryError) || error.status >= 500) throw error;
    }
  }
  return allowed;
}

export const isOffered = (declared: Declared, operation: Operation) =>
  offers(declared.baseFor(OPERATIONS.get).policy, operation);

/** Whether a path is hidden from this caller alone. What nobody reads, such as a password, is still named where it can be written. */
export function hiddenFromCaller(declared: Declared, { policy }: Resource) {
  const { hidden } = policy.view.rules;
  const fromAll = declared.baseFor(OPERATIONS.get).policy.view.rules.hidden;
  return (keys: readonly string[]) => hidden.covers(keys) && !fromAll.covers(keys);
}

export const sightOf = (caller: Caller, declared: Declared, grants: Grant[]): Sight => ({
  computed: declared.computedUnder(grants),
  computedOf: (model) =>
    caller.registry.governing(model).flatMap((one) => {
      const grant = caller.sightOf(one);
      return grant ? one.computedUnder([grant]) : [];
    }),
  reaches: (model) => caller.registry.governing(model).some((one) => caller.sightOf(one)),
});

/** `access` gives `writable` for each write, so a read's own says nothing, and a write may have none. */
export function withWritable(resource: Resource, { writes }: Operation): Resource {
  const { policy, listsRows } = resource;
  const writable = writes ? (policy.options.writable ?? []) : undefined;
  return {
    listsRows,
    policy: { ...policy, options: { ...policy.options, writable } },
    get policyOfRows() {
      return resource.policyOfRows;
    },
  };
}

function routeOf({ segments, parentAt }: Mount): string {
  const names = segments.map((segment) => segment.replace(/^:(.+)/, '{$1}'));
  if (parentAt !== undefined) names[parentAt] = names.includes('{id}') ? '{parentId}' : '{id}';
  return `/${names.join('/')}`;
}

function offersAt(site: Site, mount: Mount, caller: Caller, allowed: Map<Operation, Allowed>) {
  const { declared } = mount;
  const { settings, model } = declared;
  const isBelowParent = mount.parentAt !== undefined;
  const partsOf = (operation: Operation, { resource, grants }: Allowed) =>
    new RouteParts(site, withWritable(resource, operation), sightOf(caller, declared, grants));
  const ofGet = allowed.get(OPERATIONS.get);
  const shown = ofGet ? partsOf(OPERATIONS.get, ofGet) : NOTHING_SHOWN;

  function offerOf([operation, one]: [Operation, Allowed]): Offer {
    const isAction = operation.action !== undefined;
    const isHidden = hiddenFromCaller(declared, one.resource);
    const stamped = isBelowParent && operation.body !== 'change' && settings.parent?.path;
    return {
      operation: isAction ? { ...operation, body: undefined } : operation,
      parts: partsOf(operation, one),
      shown,
      isUnnamed: (keys) => keys.join('.') === stamped || isHidden(keys),
      amend(description) {
        if (isAction) addAction(description, operation, site, model);
        else if (operation.writes && operation.answer.startsWith('record'))
          addEmptyAnswer(description, ofGet !== undefined);
        addRefusals(description, site, isBelowParent);
        openShapes(description, operation, settings.shape);
        return description;
      },
    };
  }
  return [...allowed].filter(([operation]) => isOffered(declared, operation)).map(offerOf);
}

/** `prefix` is where the API is served, for a document whose settings name no servers. */
export async function describeFor(caller: Caller, prefix?: string): Promise<OpenApiDocument> {
  const { all, mounts, settings } = caller.registry;
  const resources = [...all.values()];
  await caller.preload(resources);
  const allowed = await Promise.all(resources.map((declared) => allowedFor(caller, declared)));
  // Under Next.js the prefix is ".", which is relative to the document.
  const url = (prefix ?? settings.basePath)?.replace(/^\/+/, '/').replace(/\/$/, '');
  const options = {
    filters: 'compact',
    ...(url && { servers: [{ url }] }),
    ...settings.openApi,
  } as const;
  return documentOf(options, (siteOf) =>
    resources.flatMap((declared, at) =>
      mounts
        .filter((mount) => mount.declared === declared)
        .filter(
          ({ parentAt }) =>
            parentAt === undefined || (declared.parent && caller.sightOf(declared.parent)),
        )
        .reverse()
        .map((mount) => {
          const site = siteOf(routeOf(mount), PROBLEM);
          const own = allowed[at] as Map<Operation, Allowed>;
          return describeResource(site.route, offersAt(site, mount, caller, own));
        }),
    ),
  );
}

/** Stands for no one: every operation is allowed, and no `access` is asked. */
class Unrestricted extends Caller {
  protected override ask() {
    return { grant: { hiddenComputed: [] } };
  }
}

/** Every operation, under its resource's own options alone. */
export const describeAll = (registry: Registry) =>
  describeFor(new Unrestricted(registry, undefined));

export const isDocumentUrl = ({ settings }: Registry, segments: readonly string[]) =>
  segments.length === 1 && segments[0] === 'openapi.json' && settings.openApi !== undefined;

/** The answer at `/openapi.json`. */
export async function answerWithDocument(
  registry: Registry,
  incoming: Incoming,
  callerOf: () => Caller | Promise<Caller>,
): Promise<Reply> {
  const { get } = OPERATIONS;
  const match = { operation: get, route: get.routes[0], id: undefined };
  if (!takesMethod(match, incoming.method)) return answerWithoutOperation([match], incoming.method);
  try {
    const prefix = locationOf(incoming).replace(/\/[^/]*\/?$/, '');
    const body = Buffer.from(JSON.stringify(await describeFor(await callerOf(), prefix)));
    const headers = { ...headersFor('application/json'), ETag: etagOf(body) };
    return unlessUnchanged({ status: 200, headers, body }, incoming.header('if-none-match'));
  } catch (error) {
    const [first] = registry.all.values();
    if (!first) throw error;
    return problemFor(error, first.model, incoming);
  }
}
