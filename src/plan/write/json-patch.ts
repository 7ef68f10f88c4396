/** Applies a JSON Patch (RFC 6902) to a copy of what the client sees. The planner then checks the result. */

import { errorFor, failure, Issues, quote, refuse } from '../../errors';
import { checkLimit, limitMessage } from '../../limits';
import type { Policy } from '../../policy/policy';
import type { WriteRules } from '../../policy/write-rules';
import { isLeaf } from '../../schema/field';
import { toJson } from '../../util/json';
import { isArray, isPlainObject, type PlainObject } from '../../util/objects';
import { checkBody, childOf, isForbiddenKey, isSameJson, UNPROCESSABLE } from './body';

const OPERATIONS = ['add', 'remove', 'replace', 'move', 'copy', 'test'];
const POSITION = /^(?:0|[1-9]\d{0,8})$/;

type Container = PlainObject | unknown[];

export class JsonPatch {
  /** What each object of the result is a copy of, so that an element keeps its hidden values as it moves. */
  readonly copiedFrom = new WeakMap<object, object>();
  private readonly root: { document: unknown };
  private copiedBytes = 0;

  constructor(
    shown: PlainObject,
    private readonly rules: WriteRules,
    private readonly policy: Policy,
  ) {
    this.root = { document: this.copy(shown, true) };
  }

  apply(operations: unknown): unknown {
    const { limits } = this.policy;
    if (!isArray(operations))
      throw failure(UNPROCESSABLE, 'invalid_value', 'body', 'expected an array of operations');
    if (operations.length > limits.bulk)
      throw errorFor('limit_exceeded', 'body', limitMessage(limits, 'bulk'));
    for (const [at, operation] of operations.entries()) {
      const path = childOf(operation, 'path');
      const param = (typeof path === 'string' && path.slice(1).replaceAll('/', '.')) || String(at);
      const issues = new Issues();
      const holds = issues.attempt(param, () => this.run(operation));
      issues.throwIfAny(UNPROCESSABLE);
      if (!holds)
        throw failure(
          409,
          'conflict',
          param,
          'expected the value of the test, but the record has another',
        );
    }
    return this.root.document;
  }

  private copy(value: unknown, isSame: boolean): unknown {
    if (isArray(value)) return value.map((item) => this.copy(item, isSame));
    if (!isPlainObject(value)) return value;
    const copy = Object.fromEntries(
      Object.entries(value).map(([key, child]) => [key, this.copy(child, isSame)]),
    );
    if (isSame) this.copiedFrom.set(copy, value);
    return copy;
  }

  /** False for a test that fails. */
  private run(operation: unknown): boolean {
    const [op, path, from, value] = ['op', 'path', 'from', 'value'].map((key) =>
      childOf(operation, key),
    );
    if (!OPERATIONS.includes(op as string))
      refuse('unknown_operator', `expected an op of ${OPERATIONS.join(', ')}`);
    const target = this.pointer(
      path,
      op === 'test' ? 'read' : op === 'remove' ? 'remove' : 'write',
    );
    if (op === 'remove') this.remove(target);
    else if (op === 'move' || op === 'copy') this.transfer(op, from, target);
    else if (value === undefined) refuse('invalid_value', 'expected a value');
    else if (op === 'test') return isSameJson(this.read(target) ?? null, JSON.parse(toJson(value)));
    else this.write(target, this.copy(value, false), op === 'replace');
    return true;
  }

  private transfer(op: 'move' | 'copy', from: unknown, target: string[]): void {
    const source = this.pointer(from, 'read');
    const value = this.read(source);
    if (value === undefined) refuse('invalid_value', 'expected a value at from');
    if (op === 'move') {
      if (source.length < target.length && source.every((key, at) => key === target[at]))
        refuse('invalid_value', 'expected a path that is not inside from');
      this.remove(this.pointer(from, 'remove'));
    } else {
      checkLimit(this.policy.limits, 'bodyBytes', (this.copiedBytes += toJson(value).length));
    }
    checkBody(value, {
      ...this.policy.limits,
      bodyDepth: this.policy.limits.bodyDepth - target.length + 1,
    });
    this.write(target, op === 'move' ? value : this.copy(value, false), false);
  }

  /** The keys of a pointer, from `root`. */
  private pointer(text: unknown, use: 'read' | 'write' | 'remove'): string[] {
    if (typeof text !== 'string' || !/^(?:\/|$)/.test(text) || /~(?![01])/.test(text))
      refuse('invalid_syntax', 'expected a JSON Pointer such as /name');
    const segments = text
      .split('/')
      .slice(1)
      .map((key) => key.replaceAll('~1', '/').replaceAll('~0', '~'));
    const { view, limits } = this.policy;
    checkLimit(limits, 'bodyDepth', segments.length);
    if (segments.some(isForbiddenKey)) refuse('not_allowed', 'expected plain names in the pointer');
    const pointer = ['document', ...segments];
    const at = view.schemaInfo.locate(segments.map((key) => (key === '-' ? '0' : key)).join('.'));
    const isKnown =
      at &&
      at.remainder === undefined &&
      (use === 'read' ? !view.hiddenUnder(at).isWhole : this.rules.isKnown(at.keys));
    if (!isKnown && this.read(pointer) === undefined)
      refuse('unknown_field', `unknown field ${quote(text)}; expected a path of the schema`);
    if (use === 'remove' && !(at && this.rules.isWritable(at.keys)))
      refuse('not_allowed', 'this path cannot be removed');
    return pointer;
  }

  private read(pointer: string[]): unknown {
    return pointer.reduce<unknown>(
      (parent, key) =>
        isArray(parent) && POSITION.test(key) ? parent[Number(key)] : childOf(parent, key),
      this.root,
    );
  }

  private fieldAt(pointer: string[]) {
    return this.policy.view.schemaInfo.locate(pointer.slice(1).join('.'));
  }

  /** Whether the schema names a pointer's last key, unlike one of a Map or a Mixed value. */
  private isDeclared(pointer: string[]): boolean {
    return pointer.length === 2 || this.fieldAt(pointer.slice(0, -1))?.field.kind === 'object';
  }

  /** The object or array that holds a pointer's value. One that the schema declares is made if it is missing. */
  private parentOf(pointer: string[]): Container {
    const above = pointer.slice(0, -1);
    const parent = this.read(above);
    if (isArray(parent) || isPlainObject(parent)) return parent;
    const at = parent === undefined || parent === null ? this.fieldAt(above) : undefined;
    if (
      !at ||
      POSITION.test(above.at(-1) ?? '') ||
      (at.depth === 0 && isLeaf(at.field) && !(at.declared && at.field.kind === 'mixed'))
    ) {
      refuse('invalid_value', 'expected a path inside an object or an array that exists');
    }
    const made = at.depth > 0 ? [] : {};
    this.write(above, made, false);
    return made;
  }

  private positionIn(list: unknown[], key: string, max: number): number {
    const position = key === '-' ? list.length : POSITION.test(key) ? Number(key) : Infinity;
    return position <= max
      ? position
      : refuse(
          'invalid_value',
          `expected a position in an array of ${list.length}, got ${quote(key)}`,
        );
  }

  private write(pointer: string[], value: unknown, replaces: boolean): void {
    const parent = this.parentOf(pointer);
    const key = pointer.at(-1) ?? '';
    if (isArray(parent))
      parent.splice(
        this.positionIn(parent, key, parent.length - Number(replaces)),
        Number(replaces),
        value,
      );
    else if (replaces && !Object.hasOwn(parent, key) && !this.isDeclared(pointer))
      refuse('invalid_value', 'expected a path that exists');
    else parent[key] = value;
  }

  private remove(pointer: string[]): void {
    const parent = this.parentOf(pointer);
    const key = pointer.at(-1) ?? '';
    if (isArray(parent)) parent.splice(this.positionIn(parent, key, parent.length - 1), 1);
    // In a schema's own object a null unsets the path, even one that is write-only and so not shown.
    else if (this.isDeclared(pointer)) parent[key] = null;
    else if (Object.hasOwn(parent, key)) Reflect.deleteProperty(parent, key);
    else refuse('invalid_value', 'expected a path that exists');
  }
}
