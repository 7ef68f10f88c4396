import mongoose from 'mongoose';
import { useDatabase } from '../../support/database';
import { finds, labelsInOrder, lists, refuses } from '../../support/requests';

const db = useDatabase();

// Latitude, longitude. From the quay the park is 1.1 km, the farm 11 km and the peak 111 km.
const PLACES = {
  farm: [50.1, 8],
  quay: [50, 8],
  peak: [51, 8],
  park: [50.01, 8],
  fiji: [-17, 178],
  samoa: [-14, -172],
};
const places = (toStored) =>
  Object.fromEntries(Object.entries(PLACES).map(([label, at]) => [label, { at: toStored(at) }]));
const point = ([lat, lon]) => ({ type: 'Point', coordinates: [lon, lat] });
const geoJson = () => ({ type: { type: String }, coordinates: [Number] });

describe.each([
  ['a pair under 2d', [Number], '2d', (pair) => pair],
  ['a pair under 2dsphere', [Number], '2dsphere', ([lat, lon]) => [lon, lat]],
  ['nested GeoJSON', geoJson(), '2dsphere', point],
  ['a GeoJSON subdocument', new mongoose.Schema(geoJson(), { _id: false }), '2dsphere', point],
])('%s', (_name, at, index, toStored) => {
  const Place = db.model(new mongoose.Schema({ at }).index({ at: index }), places(toStored));

  lists(Place, [
    ['at={near}50,8&per_page=4', 'quay park farm peak'],
    ['at={near}51,8,100', 'peak farm park quay'],
    ['at={near}50,8,8', 'quay park farm'],
    ['at=<near>50,8,8mi', 'quay park farm'],
    ['at[near]=50,8,8km', 'quay park'],
    ['at={near}50, 8, 8 KM', 'quay park'],
    ['at={near}50,8,800m', 'quay'],
    ['at={near}50,8,100&label=p', 'park peak'],
    ['at={near}50,8,100&sort_by=label', 'farm park peak quay'],
    ['at={near}50,8,100&per_page=2&page=2', 'farm peak'],
    ['at={near}50,8,8', 'quay park farm', { sort: 'label' }],
    ['and[0][at]={near}50,8,8km', 'quay park'],
  ]);
  finds(Place, [
    ['at={within}49,7,50.5,9', 'quay park farm'],
    ['at=<within>50.05,7,52,9', 'farm peak'],
    ['at[within]=-20,170,-10,-170', 'fiji samoa'],
    ['at={within}-20,-175,-10,175', 'samoa'],
    ['at={within}-90,-180,90,180', 'quay park farm peak fiji samoa'],
    ['at={within}50.05,-80,50.5,80', 'farm'],
    ['not[at]={within}0,0,60,60', 'fiji samoa'],
    ['or[0][at]={within}50.5,7,52,9&or[1][label]=fiji', 'peak fiji'],
  ]);
  refuses(Place, [
    ...['50', '50,east', '50,181', '50,8,-1', '50,8,5parsecs', '50,8,1,1'].map((text) => [
      `at={near}${text}`,
      'invalid_value',
    ]),
    ['at={within}1,2,3', 'invalid_value'],
    ['at={within}52,7,49,9', 'invalid_value'],
    ['at={near}50,8&at={near}51,8', 'not_allowed'],
    ['or[0][at]={near}50,8&or[1][label]=fiji', 'not_allowed'],
    ['not[at]={near}50,8', 'not_allowed'],
  ]);
  if (index === '2d') lists(Place, [['at={near}170,8&per_page=1', 'peak']]);
  else refuses(Place, [['at={near}91,8', 'invalid_value']]);
});

describe('where the index is declared', () => {
  const swapped = places(([lat, lon]) => [lon, lat]);

  describe('on the path', () => {
    const Place = db.model({ at: { type: [Number], index: '2dsphere' } }, swapped);
    lists(Place, [['at={near}50,8,2km', 'quay park']]);
  });

  describe('outside the schema', () => {
    const Place = db.model({ at: [Number] }, swapped);
    beforeAll(() => Place.collection.createIndex({ at: '2dsphere' }));
    refuses(Place, [['at={near}50,8,2km', 'not_allowed']]);
    test('the geo option names it', async () => {
      const query = Place.apiQuery('at={near}50,8,2km', { geo: { at: '2dsphere' } });
      expect(await labelsInOrder(query)).toBe('quay park');
    });
  });
});
