import { createHash } from 'node:crypto';

/** Random choices that are the same whenever `name` is. */
export function randomFrom(name) {
  let draws = 0;
  const fraction = () =>
    createHash('sha1').update(`${name}/${draws++}`).digest().readUInt32BE() / 2 ** 32;
  const integer = (min, max) => min + Math.floor(fraction() * (max - min + 1));
  return {
    integer,
    chance: (odds) => fraction() < odds,
    pick: (items) => items[integer(0, items.length - 1)],
    several: (min, max, make) => Array.from({ length: integer(min, max) }, (_, at) => make(at)),
    shuffled: (items) =>
      items
        .map((item) => ({ item, place: fraction() }))
        .sort((a, b) => a.place - b.place)
        .map(({ item }) => item),
  };
}
