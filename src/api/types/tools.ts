/** The options of `api.tools`. */
export interface ToolOptions {
  /** Also offer `create_`, `update_`, `delete_` and the actions. Default: false. */
  writes?: boolean;
  /** The most bytes in a whole result, as JSON. At least 1,024. Default: 32,768. */
  maxBytes?: number;
}

// These are no interfaces, which would not fit the index signatures of the SDKs.

/** The part of JSON Schema that every provider of language models accepts. */
export type ToolSchema = {
  type: 'object' | 'array' | 'string' | 'number' | 'integer' | 'boolean';
  description?: string;
  properties?: Record<string, ToolSchema>;
  required?: string[];
  items?: ToolSchema;
  enum?: string[];
};

/** What a tool does to its surroundings, in MCP's terms. */
export type ToolAnnotations = {
  title: string;
  readOnlyHint: boolean;
  destructiveHint: boolean;
  idempotentHint: boolean;
  openWorldHint: boolean;
};

/** An MCP tool result. */
export type ToolResult = {
  /** `structuredContent` as JSON, or the text of a problem. */
  content: [{ type: 'text'; text: string }];
  /** A page as `{ data, total, next }`, a record, or `{ result }` for an action's other values. An error has none. */
  structuredContent?: Record<string, unknown>;
  isError?: true;
};

/**
 * One of a caller's operations, for a language model.
 *
 * @example
 * const { structuredContent } = await tool.run({ where: [{ path: 'price', operator: 'gte', value: '3' }] });
 */
export interface Tool {
  /** Such as `list_tickets`: at most 64 letters, digits, `_` and `-`. */
  name: string;
  description: string;
  inputSchema: ToolSchema & { type: 'object'; properties: Record<string, ToolSchema> };
  annotations: ToolAnnotations;
  /** Checks the input, and asks `access` again. It never rejects: a failure is a result with `isError`. */
  run: (input?: unknown) => Promise<ToolResult>;
}
