import { useDatabase } from '../../support/database';
import { finds, refuses } from '../../support/requests';

const Tea = useDatabase().model(
  { name: String, price: Number, organic: Boolean },
  {
    a: { name: 'Assam', price: 4, organic: true },
    b: { name: 'Bancha', price: 8, organic: false },
    c: { name: 'Ceylon', price: 12, organic: true },
    d: { name: 'Darjeeling', price: 16, organic: false },
  },
);

describe('chained operators', () => {
  finds(Tea, [
    ['price={gt}4{lt}16', 'b c'],
    ['price=<gt>4<lt>16<ne>8', 'c'],
    ['price={gt}4<lt>16', 'b c'],
    ['price={in}4,8,12{ne}8', 'a c'],
    ['price={gt}12{gt}4', 'd'],
    ['price={gt}12{lt}4', ''],
  ]);
});

describe('a repeated key', () => {
  finds(Tea, [
    ['price=4&price=8', 'a b'],
    ['price[]=4&price[]=8', 'a b'],
    ['price[0]=4&price[1]=8', 'a b'],
    ['price=4&price={in}8,12', 'a b c'],
    ['price[in][]=4&price[in][]=8', 'a b'],
    ['name={exact}Assam&name={exact}Ceylon', 'a c'],
    ['name=ban&name={exact}Ceylon', 'b c'],
    ['price={ne}4&price={ne}8', 'c d'],
    ['price[nin]=4&price[nin]=8', 'c d'],
    ['price={lt}10&price={lt}20', 'a b'],
    ['price=4,16&price[gt]=5', 'd'],
    ['price[gt]=5&price=4,16', 'd'],
    ['name={contains}a&name={contains}n', 'b d'],
  ]);
});

describe('or, and, not', () => {
  finds(Tea, [
    ['or[0][name]=assam&or[1][price]={gt}12', 'a d'],
    ['or[0][name]=assam&or[1][price][gt]=12', 'a d'],
    ['or[0][name]=assam&or[1][price]={gt}12&organic=y', 'a'],
    ['or[0][organic]=y&or[0][price]={gt}5&or[1][name]=ban', 'b c'],
    ['or[3][price]=4&or[70][price]=8', 'a b'],
    ['or[0][price]=4', 'a'],
    ['and[0][price]=4,8&and[1][price]=8,12', 'b'],
    ['not[organic]=y', 'b d'],
    ['not[organic]=y&not[price]={gt}5', 'a b d'],
    ['not[not][price]=4', 'a'],
    ['not[or][0][price]=4&not[or][1][price]=8', 'c d'],
    ['or[0][not][price][lt]=16&or[1][price]=4', 'a d'],
    [
      'and[0][or][0][price]=4&and[0][or][1][price]=8&and[1][or][0][name]=ban&and[1][or][1][name]=cey',
      'b',
    ],
    ['or[0][and][0][or][0][not][price][gt]=4&or[1][price]=16', 'a d'],
  ]);
  refuses(Tea, [
    ['or[name]=assam', 'invalid_syntax'],
    ['or[0]=assam', 'invalid_syntax'],
    ['or[0][colour]=red&or[1][price]=4', 'unknown_field'],
    ['not[colour]=red', 'unknown_field'],
    ['or[0][page]=2', 'unknown_field'],
    ['and[0][price]=cheap', 'invalid_value'],
  ]);
});

describe('a blank branch is left out', () => {
  finds(Tea, [
    ['or[0][name]=&or[1][price]=4', 'a'],
    ['or[0][name]=&or[1][price]=', 'a b c d'],
    ['not[name]=', 'a b c d'],
  ]);
});
