/**
 * A value as a client wrote it. Mostly it is text, which the schema casts. Where a syntax states
 * the type, `as` carries it; that matters only on paths that can hold several types.
 */
export type Value =
  | string
  | null
  | { text: string; as: 'string' | 'number' | 'boolean' | 'date' }
  | { text: string; as: 'pattern'; flags: string };

export const textOf = (value: Value) =>
  typeof value === 'string' ? value : value === null ? 'null' : value.text;
