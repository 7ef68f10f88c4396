/** Tells which record a subdocument or a nested object is a part of. */

import type { Document } from 'mongoose';
import { isDocument } from './internals';

interface Part {
  $isSubdocument?: boolean;
  $__isNested?: boolean;
  $__: Record<symbol, unknown> & { getters?: Record<string, unknown> };
  ownerDocument(): Document;
}

export const isAnyDocument = (value: unknown): value is Document =>
  typeof value === 'object' && value !== null && isDocument(value);

/** For a nested object such as `user.address`: the document or subdocument that has it, and where. */
export function placeOfNested(value: Document): { holder: Document; path: string } | undefined {
  const { $__isNested, $__ } = value as unknown as Part;
  if (!$__isNested) return undefined;
  const holder = Object.getOwnPropertySymbols($__)
    .map((symbol) => $__[symbol])
    .find(isAnyDocument);
  const path = Object.entries($__.getters ?? {}).find(([, nested]) => nested === value)?.[0];
  return holder && path !== undefined ? { holder, path } : undefined;
}

/** The top-level document, which may be the value itself. */
export function recordOf(value: Document): Document {
  const document = placeOfNested(value)?.holder ?? value;
  const part = document as unknown as Part;
  return part.$isSubdocument ? part.ownerDocument() : document;
}
