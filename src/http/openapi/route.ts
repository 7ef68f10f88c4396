/** The operations at one route, each under the resource that it runs with. */

import { controlNamed } from '../../plan/reader-context';
import type { Policy } from '../../policy/policy';
import type { Resource } from '../../resource/resource';
import { OPERATIONS } from '../../resource/operations';
import { syntaxOf } from '../../syntax';
import type { ControlName } from '../../syntax/control-table';
import { type AnyModel, isPlainObject } from '../../util/objects';
import { JSON_PATCH, withReadOnly } from './bodies';
import { compactFilters } from './compact-filters';
import type { Components } from './components';
import { controlParameters } from './controls';
import { appParameters, filterParameters } from './filters';
import { type VisiblePath, visiblePaths } from './paths';
import type { Description, ResourceParts } from './resource';
import { describeResponses, documentSchema, type Populated } from './responses';
import type { JsonSchema, Parameter } from './values';

/** Where some operations are served. */
export interface Site {
  /** With its parameters in braces. */
  route: string;
  /** Its part of each operation's id, such as `Monsters`. */
  name: string;
  components: Components;
  problem: JsonSchema;
}

/** What a caller sees that a policy does not say. */
export interface Sight {
  /** The names of the values that are worked out for a record, not stored. */
  computed: readonly string[];
  /** The same, for a populated record. */
  computedOf(model: AnyModel): readonly string[];
  /** Whether a reference to a model can lead to any record. */
  reaches: (model: AnyModel) => boolean;
}

/** OpenAPI 3.1 has no place for a QUERY operation. */
const LONG_QUERIES =
  'A long query string may be sent as the form-encoded body of a `QUERY`, ' +
  'or of a `POST` with `X-HTTP-Method-Override: QUERY`.';

function withComputed(record: JsonSchema, names: readonly string[] = []): JsonSchema {
  if (names.length === 0) return record;
  const added = Object.fromEntries(names.map((name) => [name, { readOnly: true }]));
  return { ...record, properties: { ...(record.properties as object | undefined), ...added } };
}

/** The parts of a description that follow from one resource. Only those that are read get shared. */
export class RouteParts implements ResourceParts {
  readonly name: string;
  readonly problem: JsonSchema;
  readonly inRoute: Parameter[];
  readonly policy: Policy;
  private readonly paths: VisiblePath[];
  private readonly isDescribed: boolean;

  constructor(
    private readonly site: Site,
    private readonly resource: Resource,
    private readonly sight?: Sight,
  ) {
    this.name = site.name;
    this.problem = site.problem;
    this.policy = resource.policy;
    this.paths = visiblePaths(this.policy, sight?.reaches);
    this.isDescribed = !resource.listsRows || this.policy.source !== undefined;
    this.inRoute = [...site.route.matchAll(/\{([^}]+)\}/g)].map(([, name = '']) => ({
      name,
      in: 'path',
      required: true,
      schema: { type: 'string' },
    }));
  }

  share(suffix: string, schema: JsonSchema): JsonSchema {
    return this.site.components.share(this.policy.view.model.modelName + suffix, schema);
  }

  item(): JsonSchema {
    const { policy } = this;
    const document = documentSchema(this.isDescribed ? this.paths : [], this.populated);
    if (syntaxOf(policy.options.syntax).dialect.addsId && isPlainObject(document.properties))
      document.properties.id ??= document.properties[policy.options.idPath ?? '_id'];
    return this.resource.listsRows
      ? this.share('Row', document)
      : this.share('', withComputed(withReadOnly(document, policy), this.sight?.computed));
  }

  jsonPatch(): JsonSchema {
    const { components } = this.site;
    return components.isCompact ? components.share('JsonPatch', JSON_PATCH) : JSON_PATCH;
  }

  selecting(): Parameter[] {
    return this.controls('fields', 'omit', 'populate');
  }

  filtering(): Parameter[] {
    const searching = this.controls('q', 'filter', 'or', 's');
    return [...appParameters(this.policy), ...searching, ...this.filters()];
  }

  list(): Description {
    const { policy, resource, paths } = this;
    return {
      operationId: `list${this.name}`,
      summary: OPERATIONS.list.routes[0].summary(policy.view.model.modelName),
      description: [syntaxOf(policy.options.syntax).wording.note, LONG_QUERIES]
        .filter(Boolean)
        .join('\n\n'),
      parameters: [
        ...this.inRoute,
        ...appParameters(policy),
        ...controlParameters(resource, paths, this.sight?.computed, this.site.components.isCompact),
        ...this.filters(),
      ],
      responses: describeResponses(
        resource,
        this.item(),
        this.problem,
        this.isDescribed ? paths : [],
        this.populated,
      ),
    };
  }

  private readonly populated: Populated = (schema, { referenced }) => {
    const { components } = this.site;
    const model = referenced?.[0]?.view.model;
    if (!model) return schema;
    const record = withComputed(schema, this.sight?.computedOf(model));
    return components.isCompact ? components.share(`${model.modelName}Populated`, record) : record;
  };

  private controls(...wanted: ControlName[]): Parameter[] {
    return controlParameters(this.resource, this.paths, this.sight?.computed).filter(({ name }) =>
      wanted.some((control) => control === controlNamed(name, this.policy)),
    );
  }

  private filters(): Parameter[] {
    const { components } = this.site;
    return components.isCompact
      ? compactFilters(this.paths, this.policy, components)
      : filterParameters(this.paths, this.policy);
  }
}
