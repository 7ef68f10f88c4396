import { useDatabase } from '../../support/database';
import { finds, lists, refuses } from '../../support/requests';

const Monster = useDatabase().model(
  {
    name: String,
    monster_id: Number,
    age: Number,
    eats_humans: Boolean,
    scary: Boolean,
    foods: [{ name: String, calories: Number }],
    latlon: { type: [Number], index: '2d' },
    data: {},
  },
  {
    ogre: {
      name: 'Ogre',
      monster_id: 32,
      age: 40,
      eats_humans: true,
      scary: true,
      foods: [{ name: 'Kale', calories: 30 }, { name: 'Beets' }],
      latlon: [38.9, -77.04],
      data: { mood: 'Grumpy' },
    },
    imp: {
      name: 'Imp 66',
      monster_id: 7,
      age: 3,
      eats_humans: false,
      scary: true,
      foods: [{ name: 'KALE', calories: 90 }],
      latlon: [39, -77.04],
    },
    yeti: {
      name: 'Yeti',
      monster_id: 50,
      age: 300,
      eats_humans: true,
      scary: false,
      foods: [{ name: 'Snow' }],
      latlon: [28, 86.9],
    },
  },
);

describe('URLs that worked with 0.1.0 keep their meaning', () => {
  finds(Monster, [
    ['eats_humans=true', 'ogre yeti'],
    ['eats_humans=y&scary=1', 'ogre'],
    ['eats_humans=T', 'ogre yeti'],
    ['eats_humans=nope', 'imp'],
    ['color=purple&name=', 'ogre imp yeti'],
    ['name=ET', 'yeti'],
    ['name=ogre,imp', 'ogre imp'],
    ['name={in}ogre,imp', 'ogre imp'],
    ['name={nin}ogre,imp', 'yeti'],
    ['name={all}og,re', 'ogre'],
    ['name={not}ogre', 'imp yeti'],
    ['name={ne}ogre', 'imp yeti'],
    ['name={exact}Ogre', 'ogre'],
    ['name={exact}ogre', ''],
    ['name={gt}Imp 7', 'ogre yeti'],
    ['foods.name=kale', 'ogre imp'],
    ['foods.name={exact}KALE', 'imp'],
    ['foods.name=snow,beets', 'ogre yeti'],
    ['foods.name={all}kale,beets', 'ogre'],
    ['foods.calories={gt}50', 'imp'],
    ['monster_id=7', 'imp'],
    ['monster_id=7,50', 'imp yeti'],
    ['monster_id={in}7,50', 'imp yeti'],
    ['monster_id={nin}7,50', 'ogre'],
    ['monster_id={all}7,50', ''],
    ['monster_id={ne}7', 'ogre yeti'],
    ['monster_id={lte}32', 'ogre imp'],
    ['monster_id={mod}10,2', 'ogre'],
    ['monster_id={gte}30&age={lt}50', 'ogre'],
    ['monster_id={gte}30{lt}50', 'ogre'],
    ['data.mood=grump', 'ogre'],
  ]);
  lists(Monster, [
    ['latlon={near}38.8977,-77.0366', 'ogre imp yeti'],
    ['latlon={near}38.8977,-77.0366,10', 'ogre imp'],
    ['latlon={near}38.8977,-77.0366,7', 'ogre'],
    ['sort_by=name', 'imp ogre yeti'],
    ['sort_by=name,desc', 'yeti ogre imp'],
    ['sort_by=name,descending', 'yeti ogre imp'],
    ['sort_by=age,-1&page=2&per_page=2', 'imp'],
    ['page=2', ''],
  ]);
});

describe('what differs from 0.1.0', () => {
  finds(Monster, [
    ['name=^Og', ''],
    ['name=66', 'imp'],
  ]);
  refuses(Monster, [
    ['age=old', 'invalid_value'],
    ['per_page=5000', 'limit_exceeded'],
  ]);
});
