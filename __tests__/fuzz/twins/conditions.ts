import fc from 'fast-check';
import { cacheFinds, REWRITES, withLogging } from '../../support/apps';

const oneIn = (n, ...values) =>
  fc.oneof(
    { weight: n - 1, arbitrary: fc.constant(undefined) },
    { weight: 1, arbitrary: fc.constantFrom(...values) },
  );

/** What the app around the plugin does during one request. */
export const conditions = fc.noBias(
  fc.record({
    logs: oneIn(6, true),
    populates: oneIn(3, 'pre', 'post'),
    rewrites: oneIn(5, ...Object.keys(REWRITES)),
    caches: oneIn(4, true),
  }),
);

let current: Record<string, unknown> = {};

/** Gives a schema the hooks that the conditions switch on. None of `paths` may lead back to it. */
export function withHooks(schema, paths) {
  schema.pre('find', function () {
    if (current.rewrites) this.setQuery(REWRITES[current.rewrites](this.getFilter()));
    if (current.populates === 'pre') this.populate(paths);
  });
  schema.post('find', async function (documents) {
    if (current.populates === 'post') await this.model.populate(documents, paths);
  });
  return schema;
}

/** Puts a cache before one twin's models. */
export const cacheOf = (models) => cacheFinds(Object.values(models), () => Boolean(current.caches));

/** Runs `action` under some conditions. They hold for both twins. */
export async function under(drawn, action) {
  current = drawn;
  try {
    return drawn.logs ? (await withLogging(action)).result : await action();
  } finally {
    current = {};
  }
}
