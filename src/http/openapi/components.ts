import { refTo } from './responses';
import type { JsonSchema } from './values';

/** Stores a value under a name of its own, or under that of an equal one. */
export function register<T>(taken: Map<string, T>, wanted: string, value: T): string {
  const name = wanted.replace(/[^\w.-]/g, '_');
  const text = JSON.stringify(value);
  for (let number = 1; ; number++) {
    const key = number > 1 ? `${name}${/^\d+$/.test(name) ? '-' : ''}${number}` : name;
    if (taken.has(key) && JSON.stringify(taken.get(key)) !== text) continue;
    taken.set(key, value);
    return key;
  }
}

export const inPascalCase = (text: string) =>
  text.replace(/(?:^|[^a-z\d])+([a-z\d]?)/gi, (_, letter: string) => letter.toUpperCase());

/** What the operations of one document share. */
export class Components {
  readonly schemas: Map<string, JsonSchema>;

  constructor(
    readonly isCompact: boolean,
    given: Record<string, JsonSchema> = {},
  ) {
    this.schemas = new Map(Object.entries(given));
  }

  /** Puts a schema among the components, and gives the reference to it. */
  share(name: string, schema: JsonSchema): JsonSchema {
    return refTo(register(this.schemas, name, schema));
  }
}
