import { useDatabase } from '../support/database';
import { finds } from '../support/requests';

const db = useDatabase();

describe('null at an array position means null or missing', () => {
  const Meal = db.model(
    { scores: [Number], foods: [{ calories: Number, sizes: [Number] }] },
    {
      full: { scores: [1, 2], foods: [{ calories: 5, sizes: [1, 2] }, { sizes: [3, 4] }] },
      short: { scores: [1], foods: [{ sizes: [1] }] },
      nulls: { scores: [1, null], foods: [{ calories: null, sizes: [1, null] }] },
      absent: { scores: null, foods: null },
    },
  );
  finds(Meal, [
    ['scores.1=null', 'short nulls absent'],
    ['scores.1={ne}null', 'full'],
    ['scores.1=null,2', 'full short nulls absent'],
    ['foods.0.calories=null', 'short nulls absent'],
    ['foods.0.calories={ne}null', 'full'],
    ['foods.sizes.1=null', 'short nulls absent'],
    ['foods[some][sizes.1]=null', 'short nulls'],
  ]);
});

describe('an enum ignores case as any other string does', () => {
  const Word = db.model(
    { word: { type: String, enum: ['ΚΟΣΜΟΣ', 'ask'] } },
    { greek: { word: 'ΚΟΣΜΟΣ' }, latin: { word: 'ask' } },
  );
  finds(Word, [
    ['word=ΚΟΣ', 'greek'],
    ['word=ΚΟΣ', 'greek', { match: 'starts' }],
    ['word=κοσμοσ', 'greek', { strict: true }],
    ['word=aſk', 'latin'],
  ]);
});

describe('bounds on an array make one range only within one branch', () => {
  const Game = db.model(
    { scores: [Number], rank: Number },
    { inside: { scores: [5], rank: 1 }, around: { scores: [1, 9], rank: 1 } },
  );
  finds(Game, [
    ['and[0][scores][gt]=3&and[0][scores][lt]=7', 'inside'],
    ['and[0][scores][gt]=3&and[1][scores][lt]=7', 'inside around'],
    ['and[0][scores][gt]=3&and[1][scores][lt]=7&and[1][rank]=1', 'inside around'],
    ['scores[gt]=3&or[0][scores][lt]=7', 'inside around'],
    ['scores[gt]=3&not[not][scores][lt]=7', 'inside around'],
  ]);
});
