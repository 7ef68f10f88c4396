/** A seeded source of choices. */
export function dice(seed) {
  let state = Math.imul(seed, 2654435761) || 1;
  const next = () => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (state >>> 0) / 2 ** 32;
  };
  const int = (below) => Math.floor(next() * below);
  return {
    int,
    chance: (odds) => next() < odds,
    pick: (items) => items[int(items.length)],
    times: (most, make) => Array.from({ length: int(most + 1) }, (_, n) => make(n)),
  };
}
