/** Applies a JSON Patch (RFC 6902) to a copy of what the client sees. The planner then checks the result. */

import { failure, Issues, quote, refuse } from '../../errors';
import { checkLimit, limitMessage } from '../../limits';
import type { Policy } from '../../policy/policy';
import type { WriteRules } from '../../policy/write-rules';
import { type Field, isLeaf } from '../../schema/field';
import { toJson } from '../../util/json';
import { cached, isArray, isPlainObject, type PlainObject } from '../../util/objects';
import { childOf } from '../../util/paths';
import type { PlanContext } from '../context';
import { checkDepth, isContainer, isForbiddenKey, isSameJson, UNPROCESSABLE, asJson } from './body';
import { exactText, Increment, LongNumber, sumOf } from './numbers';
import type { RecordState } from './body-node';
import { SetOperations } from './set-operations';
import { subdocumentsIn } from './size';
import { WorkingCopy } from './working-copy';

export const OPERATIONS = [
  'add',
  'remove',
  'replace',
  'move',
  'copy',
  'test',
  'inc',
  'addToSet',
  'pull',
];
/** The operations that need to know how a value is stored. */
const NEED_STORED = new Set<unknown>(['move', 'copy', 'addToSet', 'pull']);
const POSITION = /^(?:0|[1-9]\d{0,8})$/;

type Container = PlainObject | unknown[];

/** A value as a `test` sees it, with each increment added. */
function settled(value: unknown): unknown {
  if (isArray(value)) return value.map(settled);
  if (isPlainObject(value))
    return Object.fromEntries(Object.entries(value).map(([key, child]) => [key, settled(child)]));
  if (!(value instanceof Increment)) return value;
  const base = asJson(value.base) ?? 0;
  return typeof base === 'string'
    ? sumOf([base, ...value.amounts.map(exactText)])
    : value.amounts.reduce<number>((sum, amount) => sum + Number(asJson(amount)), Number(base));
}

export class JsonPatch {
  private readonly working = new WorkingCopy();
  readonly copiedFrom = this.working.copiedFrom;
  private readonly root: { document: unknown } = { document: undefined };
  private readonly policy: Policy;
  /** The values that `copy` operations have made. */
  readonly copies: unknown[] = [];
  /** The arrays that `addToSet` or `pull` has met. */
  private readonly sets = new Map<unknown[], SetOperations>();
  private copiedBytes = 0;

  constructor(
    private readonly record: RecordState,
    private readonly rules: WriteRules,
    private readonly context: PlanContext,
  ) {
    this.policy = context.policy;
  }

  /** An old record may be deeper than a body can be. */
  private get maxDepth(): number {
    return Math.max(this.policy.limits.bodyDepth, this.working.depth);
  }

  apply(operations: unknown): unknown {
    const { limits } = this.policy;
    if (!isArray(operations))
      throw failure(UNPROCESSABLE, 'invalid_value', 'body', 'expected an array of operations');
    if (operations.length > limits.bulk)
      throw failure(400, 'limit_exceeded', 'body', limitMessage(limits, 'bulk'));
    const { shown, stored } = this.record;
    const needsStored = operations.some((operation) => NEED_STORED.has(childOf(operation, 'op')));
    this.root.document = this.working.of(
      shown,
      needsStored ? stored : undefined,
      this.policy.view.schemaInfo.root,
    );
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
    if (needsStored) checkDepth(this.root.document, limits, this.maxDepth);
    return this.root.document;
  }

  /** How many subdocuments the patch has made, by any operation. Those that the record had do not count. */
  countAdded(root: Field): number {
    const had = new Set<unknown>(subdocumentsIn(this.record.shown, root, this.maxDepth));
    const all = subdocumentsIn(this.root.document, root, this.maxDepth);
    return all.filter((one) => !had.has(this.copiedFrom.get(one))).length;
  }

  private copy(value: unknown): unknown {
    if (isArray(value)) return value.map((item) => this.copy(item));
    if (!isPlainObject(value)) return value;
    return Object.fromEntries(Object.entries(value).map(([key, child]) => [key, this.copy(child)]));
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
    else if (op === 'test') return this.test(target, value);
    else if (op === 'inc') this.increment(target, value);
    else if (op === 'addToSet' || op === 'pull') this.setAt(target, op)?.[op](this.copy(value));
    else this.write(target, this.copy(value), op === 'replace');
    return true;
  }

  private test(pointer: string[], value: unknown): boolean {
    const found = this.read(pointer);
    checkDepth(found, this.policy.limits, this.maxDepth);
    return isSameJson(value, settled(found));
  }

  /** The path of an operation whose outcome depends on the value that is there. */
  private operand(pointer: string[]) {
    const at = this.fieldAt(pointer);
    if (
      !at ||
      at.remainder !== undefined ||
      !this.rules.isWritable(at.keys) ||
      this.policy.view.hiddenUnder(at).isWhole
    )
      refuse('not_allowed', 'expected a path that can be both read and written');
    return at;
  }

  private increment(pointer: string[], amount: unknown): void {
    this.operand(pointer);
    if (typeof amount !== 'number' && !(amount instanceof LongNumber))
      refuse('invalid_value', 'expected a number to add');
    const found = this.read(pointer);
    if (isContainer(found)) refuse('invalid_value', 'expected a path that holds a number');
    const { base, amounts } = found instanceof Increment ? found : { base: found, amounts: [] };
    this.write(pointer, new Increment(base, [...amounts, amount]), isArray(this.parentOf(pointer)));
  }

  /** The array at a pointer. Undefined if there is none to pull from. */
  private setAt(pointer: string[], op: 'addToSet' | 'pull'): SetOperations | undefined {
    const { field, depth } = this.operand(pointer);
    const found = this.read(pointer) ?? undefined;
    const list = found ?? [];
    if (!isArray(list) || (depth === 0 && field.kind !== 'mixed'))
      refuse('invalid_value', 'expected a path that holds an array');
    if (found === undefined) {
      // A new array would take the place of one that a hook has left out.
      const stored = pointer.slice(1).reduce<unknown>(childOf, this.record.stored);
      const shown = pointer.slice(1).reduce<unknown>(childOf, this.record.shown);
      if (isArray(stored) && stored.length > 0 && !isArray(shown))
        refuse('not_allowed', 'expected a path that can be both read and written');
      if (op === 'pull') return undefined;
      this.write(pointer, list, false);
    }
    this.noteChangeAt(pointer);
    return cached(
      this.sets,
      list,
      () => new SetOperations(list, { ...field, depth }, this.working, this.context),
    );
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
      checkDepth(value, this.policy.limits, this.maxDepth);
      checkLimit(this.policy.limits, 'bodyBytes', (this.copiedBytes += toJson(value).length));
      this.copies.push(value);
    }
    this.write(target, op === 'move' ? value : this.copy(value), false);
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
    const at = this.fieldAt(pointer);
    const isKnown = at
      ? at.remainder === undefined &&
        (use === 'read' ? !view.hiddenUnder(at).isWhole : this.rules.isKnown(at.keys))
      : use === 'write' && this.rules.namesVirtual(segments.filter((key) => !POSITION.test(key)));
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
    // The empty key has no dotted path, but inside a Mixed value any other key can stand for it.
    const keys = pointer.slice(1).map((key) => (key === '-' ? '0' : key || '\u0001'));
    return this.policy.view.schemaInfo.locate(keys.join('.'));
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

  private splice(list: unknown[], at: number, count: number, ...items: unknown[]): void {
    list.splice(at, count, ...items);
    this.sets.get(list)?.noteSplice(at, count, items);
  }

  /** Tells the sets above a container that one of their elements is about to change. */
  private noteChangeAt(pointer: string[]): void {
    if (this.sets.size === 0) return;
    for (const [depth, key] of pointer.entries()) {
      const above = this.read(pointer.slice(0, depth));
      if (isArray(above)) this.sets.get(above)?.noteSplice(Number(key), 1, [above[Number(key)]]);
    }
  }

  private write(pointer: string[], value: unknown, replaces: boolean): void {
    const parent = this.parentOf(pointer);
    const key = pointer.at(-1) ?? '';
    this.noteChangeAt(pointer.slice(0, -1));
    if (isArray(parent))
      this.splice(
        parent,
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
    this.noteChangeAt(pointer.slice(0, -1));
    if (isArray(parent)) this.splice(parent, this.positionIn(parent, key, parent.length - 1), 1);
    // In a schema's own object a null unsets the path, even one that is write-only and so not shown.
    else if (this.isDeclared(pointer)) parent[key] = null;
    else if (Object.hasOwn(parent, key)) Reflect.deleteProperty(parent, key);
    else refuse('invalid_value', 'expected a path that exists');
  }
}
