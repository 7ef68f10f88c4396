/** `npm run fuzz` sets these. Without them, each generated test is short and always the same. */
const scale = Number(process.env.FUZZ_SCALE || 1);

export const seed = Number(process.env.FUZZ_SEED || 1);

/** How many cases to run, given the number for an ordinary test run. */
export const runs = (quick) => Math.ceil(quick * scale);

/** The time limit of a generated test. */
export const timeout = Math.min(300_000 * Math.max(scale, 1), 2 ** 31 - 1);

// A long run leaves thousands of collections for a hook to drop.
if (scale > 1) jest.setTimeout(timeout);
