import type { AnyModel, PlainObject } from '../util/objects';

/** A value that is not stored, but worked out for one caller. */
export interface ComputedField {
  name: string;
  /** Stored paths, which may be hidden. */
  from: readonly string[];
  /** One value for each row, in order. */
  values(rows: PlainObject[]): Promise<readonly unknown[]>;
}

/** The computed fields that a caller may see. */
export interface ComputedFields {
  /** Those of the records that the call is about. */
  own: readonly ComputedField[];
  /** The option of that name as the app gave it, with its computed names. */
  defaultFields: readonly string[] | undefined;
  /** Those of the records of a model, where they are populated. */
  ofPartner(model: AnyModel): readonly ComputedField[];
}
