import { useLibrary } from './library';

/** Four people, with a path of each common type. `pin` is hidden. */
export function useStaff(db, options?) {
  const { ids } = useLibrary(db);
  const definition = {
    name: String,
    age: Number,
    active: Boolean,
    hired: Date,
    zip: String,
    big: BigInt,
    tags: [String],
    scores: [Number],
    jobs: [{ title: String, years: Number }],
    data: {},
    boss: { type: 'ObjectId', ref: 'Author' },
    pin: { type: String, select: false },
  };
  const people = {
    a: {
      name: 'Jo',
      age: 20,
      active: true,
      hired: '2020-03-01',
      zip: '01',
      big: 2n ** 53n + 1n,
      tags: ['x', 'y'],
      scores: [1, 99],
      boss: ids.ann,
      data: { v: 1 },
    },
    b: {
      name: 'John',
      age: 30,
      active: false,
      hired: '2020-03-01T12:00Z',
      zip: '1',
      big: 2n ** 53n,
      tags: ['y', 'x'],
      scores: [35],
      boss: ids.bo,
      data: { v: '1' },
    },
    c: {
      name: 'joan, sr.',
      age: 40,
      hired: '2021-01-01',
      zip: 'null',
      tags: ['y'],
      jobs: [
        { title: 'cook', years: 1 },
        { title: 'clerk', years: 9 },
      ],
      data: { v: new Date(0) },
    },
    d: { name: 'Ann', age: null, active: true, jobs: [{ title: 'cook', years: 9 }], pin: '7' },
  };
  return db.model(definition, people, { populate: ['boss.press'], search: ['name'], ...options });
}
