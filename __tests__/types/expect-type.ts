// Compares both ways and rejects `any`, which a plain annotation would let through.
type Same<A, B> = 0 extends 1 & A ? false : [A, B] extends [B, A] ? true : false;

/** `expectType(value).toBe<T>(true)` compiles only when the value's type is T. */
export declare function expectType<Actual>(value: Actual): {
  toBe<Expected>(same: Same<Actual, Expected>): void;
};

/** The same for the keys of a value that may be absent, but for those that any record may have. */
export declare function expectKeys<Actual>(value: Actual): {
  toBe<Expected>(
    same: Same<Exclude<keyof NonNullable<Actual>, 'id' | '__v' | '__t'>, Expected>,
  ): void;
};
