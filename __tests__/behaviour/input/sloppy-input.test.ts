import { objectId, useDatabase } from '../../support/database';
import { finds, lists, refuses } from '../../support/requests';

const Fruit = useDatabase().model(
  { name: String, price: Number, ripe: Boolean, picked: Date },
  {
    a: { _id: objectId(1), name: 'Apple', price: 1, ripe: true, picked: '2022-09-01' },
    b: { name: 'Blood Orange', price: 1.5, ripe: false, picked: '2022-12-01' },
    c: { name: 'Cherry', price: 5 },
  },
);

describe('blanks from a form', () => {
  finds(
    Fruit,
    [
      'name=&price=&ripe=&picked=&id=',
      'page=&per_page=&sort_by=',
      'name',
      'price=%20',
      'name=%20%20',
      'price=,',
      'price={gt}',
      'price[gte]=&price[lte]=',
      '&&',
    ].map((url) => [url, 'a b c', { strict: true }]),
  );
  finds(Fruit, [
    ['price[gte]=2&price[lte]=', 'c'],
    ['price={gte}{lt}2', 'a b'],
    ['price=&price=5', 'c'],
  ]);
});

describe('stray spaces and commas', () => {
  finds(Fruit, [
    ['name=+apple+', 'a'],
    ['name=blood+orange', 'b'],
    ['name=apple,', 'a'],
    ['name=,apple,,+cherry', 'a c'],
    ['name={nin}apple,', 'b c'],
    ['price=1,+5,', 'a c'],
    ['price=+5', 'c'],
    ['price=0.5e+1', 'c'],
    ['price=+{gt}+1+{lt}+5+', 'b'],
    ['price={between}1+,+2', 'a b'],
    ['ripe=+yes+', 'a'],
    ['picked=+2022-09+', 'a'],
    [`id=+${objectId(1)}+`, 'a'],
    ['price+=+5', 'c'],
  ]);
  lists(Fruit, [
    ['sort_by=+price', 'a b c'],
    ['sort_by=price,+desc', 'c b a'],
    ['sort_by=-price,', 'c b a'],
    ['sort_by=price&page=+2+&per_page=2+', 'c'],
  ]);
});

describe('letter case', () => {
  finds(Fruit, [
    ['price={GT}2', 'c'],
    ['price=<Gt>2', 'c'],
    ['price[GT]=2', 'c'],
    ['picked=NULL', 'c'],
  ]);
  lists(Fruit, [
    ['sort_by=price,DESC', 'c b a'],
    ['SORT_BY=-price&Per_Page=1&PAGE=2', 'b'],
  ]);
  refuses(Fruit, [
    ['Name=apple', 'unknown_field'],
    ['sort_by=PRICE', 'unknown_field'],
  ]);
});

describe('a decimal comma', () => {
  finds(Fruit, [
    ['price=1,5', 'a c'],
    ['price={exact}1,5', 'a c'],
  ]);
  refuses(Fruit, [['price={gt}1,5', 'invalid_value']]);
});
