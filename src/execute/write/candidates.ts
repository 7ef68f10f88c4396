/** Which conditions of the scope a record must meet before its `save` hooks, and which after them. */

import type { Document } from 'mongoose';
import { valuesOf } from '../../mongoose/snapshot';
import { decodeRow } from '../../ir/row';
import { overlap, type PlainObject } from '../../util/objects';
import type { Direct } from './direct';
import { type Prepared } from './prepare';
import type { Pending } from './pending';
import type { Candidate } from './scope';
import { topNameOf, writtenNames } from './update-command';

function picked(values: PlainObject, names = Object.keys(values)): PlainObject {
  const some: PlainObject = {};
  for (const name of names) if (values[name] !== undefined) some[name] = values[name];
  return some;
}

/** Before the `save` hooks, only the conditions on the body's own values are due: a hook may fill in the rest. */
export function beforeHooks(record: Prepared | Direct): Candidate {
  const { loaded, changes, prefix } = record;
  const isGiven = (path: string) => changes.some((change) => overlap(change.path, path));
  return {
    values: (names) =>
      'document' in record ? valuesOf(record.document, names) : picked(record.values, names),
    isDue: (paths) => paths !== undefined && (loaded ? paths.some(isGiven) : paths.every(isGiven)),
    prefix,
  };
}

/** A soft delete may take a record out of the scope, but what `beforeWrite` has changed may not. */
export function beforeRemoval(document: Document): Candidate {
  const changed = document.directModifiedPaths();
  return {
    values: (names) => valuesOf(document, names),
    isDue: (paths) => changed.some((one) => paths?.some((path) => overlap(one, path)) ?? true),
    prefix: '',
  };
}

/** After them all are due, but for those of the scope that found the record and whose paths are not written. */
export function afterHooks({ document, held, loaded, after, prefix }: Pending): Candidate[] {
  const row = after?.row ?? loaded?.found.row;
  if (!row) return [];
  // With no document there was no hook, and the command holds plain values.
  if (!document && held?.command.name === 'insertOne') {
    const values = held.command.document;
    return [{ values: (only) => picked(values, only), isDue: () => true, prefix }];
  }
  const names = writtenNames(held?.command.name === 'updateOne' ? held.command.update : {});
  const isWritten = (path: string) => names.has(topNameOf(path));
  return [
    {
      values: (only) => (only ? row.pick(...only) : decodeRow(row)),
      isDue: (paths, isScope) => !loaded || !isScope || !paths || paths.some(isWritten),
      prefix,
    },
  ];
}
