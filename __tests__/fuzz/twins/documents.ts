import fc from 'fast-check';
import { objectId } from '../../support/database';

// Hidden and visible paths share their few values, so that a condition on either often matches.
export const WORDS = ['ash', 'bog', 'cave', 'ash bog'];
export const NUMBERS = [1, 2, 3, 4];
export const DAYS = ['2020-01-05', '2020-02-05', '2021-02-05'];

/** Even ids are in scope. An odd one is out of scope or absent, as each twin pleases. */
const idsFrom = (first, length) => Array.from({ length }, (_, n) => objectId(first + n));
const IDS = { Guild: idsFrom(0x100, 6), Keeper: idsFrom(0x200, 30), Monster: idsFrom(0x300, 40) };
export const SOME_IDS = [...IDS.Keeper.slice(0, 4), ...IDS.Monster.slice(0, 2)].map(String);

/** A function that picks from a list, in an order that the seed fixes. */
export function picker(seed) {
  const numbers = fc.sample(fc.noBias(fc.nat()), { seed, numRuns: 10_000 });
  return (values) => values[numbers.pop() % values.length];
}

function valuesFrom(pick) {
  const sparse = (values) => pick([...values, ...values, null, undefined]);
  const list = (item) => Array.from({ length: pick([0, 1, 2, 3]) }, item);
  return {
    pick,
    list,
    word: () => sparse(WORDS),
    words: () => list(() => pick(WORDS)),
    number: () => sparse(NUMBERS),
    anything: () => pick([...WORDS, ...NUMBERS, ['ash', 2], { deep: 'bog' }, undefined]),
    id: (name) => pick([...IDS[name], ...IDS[name].filter((_, n) => n % 2 === 0), undefined]),
  };
}

/** `open` gives the same values in both twins, and `secret` different ones. */
const BUILDERS = {
  Guild: (open, secret) => ({ name: open.word(), vault: secret.word() }),
  Keeper: (open, secret) => ({
    name: open.word(),
    age: open.number(),
    nickname: secret.word(),
    salary: secret.number(),
    diary: secret.word(),
    home: { city: open.word(), alarm: secret.word() },
    banned: false,
    guild: open.id('Guild'),
    mentor: open.id('Keeper'),
  }),
  Monster: (open, secret) => ({
    name: open.word(),
    bio: open.words().join(' '),
    age: open.number(),
    born: new Date(open.pick(DAYS)),
    tags: open.words(),
    secret: secret.word(),
    bounty: secret.number(),
    rating: secret.number(),
    aliases: secret.words(),
    lair: { code: secret.word(), city: open.word(), depth: secret.number() },
    medical: secret.pick([undefined, { blood: secret.word() }]),
    foods: open.list(() => ({
      poison: secret.word(),
      name: open.word(),
      price: secret.number(),
      cook: open.id('Keeper'),
    })),
    notes: { private: secret.word(), public: open.word() },
    rooms: Object.fromEntries(
      open.list((_, n) => [['hall', 'den', 'pit'][n], { key: secret.word(), size: open.number() }]),
    ),
    data: open.pick([
      { token: secret.anything(), color: open.word(), inner: { pin: secret.anything(), n: 1 } },
      { inner: [{ pin: secret.anything(), n: open.number() }] },
      [{ token: secret.anything(), color: open.word() }],
      open.word(),
    ]),
    tenant: 'ours',
    keeper: open.id('Keeper'),
    sitters: open.list(() => open.pick(IDS.Keeper)),
    rival: open.id('Monster'),
    informant: secret.id('Keeper'),
    ...open.pick([{}, { kind: 'Dragon', wings: open.number(), hoard: secret.number() }]),
  }),
};

/** The ways out of scope: by hook, by plugin option, by call option. */
const EXILES = {
  Guild: [{ disbanded: true }],
  Keeper: [{ banned: true }],
  Monster: [{ draft: true }, { deleted: true }, { tenant: 'theirs' }],
};

/** Stores one twin's documents. Twins share `openSeed`. */
export async function fill(models, openSeed, secretSeed) {
  const [open, secret] = [openSeed, secretSeed].map((seed) => valuesFrom(picker(seed)));
  for (const [name, build] of Object.entries(BUILDERS)) {
    const documents = IDS[name].flatMap((_id, n) => {
      if (n % 2 === 0) return { _id, ...build(open, secret) };
      const exile = secret.pick([...EXILES[name], ...EXILES[name], undefined]);
      return exile ? { _id, ...build(secret, secret), ...exile } : [];
    });
    await models[name].createIndexes();
    await models[name].collection.insertMany(documents, { ignoreUndefined: true });
  }
}
