import { cached } from '../util/objects';

const numbers = new WeakMap<object, number>();
let count = 0;

/** Stands for an object in a key. */
export const identityOf = (value: object) => cached(numbers, value, () => ++count);
