// The server's side of the react-admin app in admin/.
const express = require('express');
const { resourceHandler } = require('mongoose-api-query/http');

// "Émile" sorts among the Es, "bat" beside "Bat", and "Unit 9" before "Unit 10".
const collation = { locale: 'en', strength: 2, numericOrdering: true };

const COMMON = { syntax: 'simple-rest', collation, ignoreAccents: true, maxExport: 10_000 };

/** Lets a page of one other origin call the API, and read the headers that hold the total. */
const allowOrigin = (origin) => (req, res, next) => {
  res.set({
    'Access-Control-Allow-Origin': origin,
    'Access-Control-Allow-Methods': 'GET, POST, PUT, DELETE',
    'Access-Control-Allow-Headers': 'Content-Type, Range',
    'Access-Control-Expose-Headers': 'Content-Range, X-Total-Count',
  });
  if (req.method === 'OPTIONS') res.sendStatus(204);
  else next();
};

async function createAdminApi({ Keeper, Monster }, pageOrigin) {
  // A sort can use only an index with its own collation. An app would declare these in its schemas.
  await Monster.collection.createIndexes([
    { name: 'unique_name', key: { name: 1 }, collation, unique: true },
    { name: 'by_name', key: { name: 1, _id: 1 }, collation },
    { name: 'by_age', key: { age: 1, _id: 1 }, collation },
  ]);
  await Keeper.collection.createIndex({ name: 1, _id: 1 }, { name: 'by_name', collation });

  const monsters = resourceHandler(Monster, {
    ...COMMON,
    // A real API decides these for each user, with an options function.
    operations: ['list', 'get', 'create', 'update', 'delete'],
    writable: ['name', 'age', 'status', 'lair', 'eats_humans', 'keeper'],
  });
  return express()
    .use(allowOrigin(pageOrigin))
    .use('/monsters', monsters)
    .use('/keepers', resourceHandler(Keeper, { ...COMMON, search: ['name'] }));
}

module.exports = { createAdminApi };
