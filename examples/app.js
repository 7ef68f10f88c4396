const path = require('node:path');
const express = require('express');
const { ApiQueryError } = require('mongoose-api-query');
const { openApi, resourceHandler } = require('mongoose-api-query/http');
const { SAMPLES } = require('./samples');

const READ_ONLY = { groups: true, maxExport: 10_000 };

// A real API decides these for each user, with an options function.
const WRITABLE = {
  operations: ['list', 'get', 'create', 'update', 'delete'],
  writable: [
    'name',
    'bio',
    'age',
    'weight',
    'eats_humans',
    'status',
    'born',
    'tags',
    'foods',
    'lair',
    'keeper',
  ],
};

/** What has no bearing on the filter, and what `apiQuery` would therefore refuse. */
const NOT_FILTERS = ['cursor', 'facets', 'group_by', 'aggregate', 'format'];

/** For the demo page. A real API keeps this to itself, since it shows the scope. */
const explainer = (Model) => async (req, res) => {
  const isGrouped = req.query.group_by || req.query.aggregate;
  const ignore = isGrouped ? [...NOT_FILTERS, 'sort_by', 'sort'] : NOT_FILTERS;
  const explained = await Model.apiExplain(req.query, { ignore });
  const readable = (_, value) => (value instanceof RegExp ? String(value) : value);
  res.type('json').send(JSON.stringify(explained, readable));
};

function createApp({ Guild, Keeper, Monster }) {
  const app = express();
  const routes = {
    '/monsters': [Monster, { ...READ_ONLY, ...WRITABLE }],
    '/keepers': [Keeper, READ_ONLY],
    '/guilds': [Guild, READ_ONLY],
  };
  for (const [route, [Model, options]] of Object.entries(routes)) {
    app.use(route, resourceHandler(Model, options));
    app.get(`/explain${route}`, explainer(Model));
  }

  const document = openApi(routes, { title: 'Monsters' });
  app.get('/openapi.json', (req, res) => res.json(document));
  app.get('/samples.json', (req, res) => res.json(SAMPLES));
  app.use('/swagger-ui', express.static(path.dirname(require.resolve('swagger-ui-dist'))));
  app.use(express.static(path.join(__dirname, 'demo')));

  // An ApiQueryError is the client's mistake and safe to show. Any other error is neither.
  app.use((error, req, res, next) => {
    if (!(error instanceof ApiQueryError)) return next(error);
    res.status(error.status).json({ code: error.code, issues: error.issues });
  });

  return app;
}

module.exports = { createApp };
