import { createHash } from 'node:crypto';

/** Random choices that depend only on `name`, so that any one input can be made again. */
export function diceFor(name) {
  const bytes = createHash('md5').update(name).digest();
  let [a, b, c, d] = [0, 4, 8, 12].map((at) => bytes.readInt32LE(at));
  /** A whole number under `bound`, by xorshift128. */
  function below(bound) {
    const mixed = a ^ (a << 11);
    [a, b, c, d] = [b, c, d, d ^ (d >>> 19) ^ mixed ^ (mixed >>> 8)];
    return (d >>> 0) % bound;
  }
  return {
    below,
    oneIn: (odds) => below(odds) === 0,
    pick: (items) => items[below(items.length)],
  };
}
