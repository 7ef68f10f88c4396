const path = require('node:path');
const express = require('express');
const { ApiQueryError } = require('mongoose-api-query');
const { openApi, resourceHandler } = require('mongoose-api-query/http');
const { SAMPLES } = require('./samples');

// Without `strict`, `eats_humans=maybe` reads as false and `status=flying` finds nothing.
const READ_ONLY = { strict: true, groups: true, maxExport: 10_000 };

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

/** For the demo page. A real API keeps this to itself, since it shows the scope. */
const explainer = (Model) => async (req, res) =>
  res.json(await Model.apiExplain(req.query, { asPage: true }));

/** Answers at once, where the driver would wait half a minute for the database to come back. */
const needsDatabase = (Model) => (req, res, next) => {
  if (Model.db.readyState === 1) return next();
  const detail = 'The database is not connected. Is MongoDB running?';
  res.status(503).type('application/problem+json').json({ status: 503, detail });
};

function createApp({ Guild, Keeper, Monster }) {
  const app = express();
  const routes = {
    '/monsters': [Monster, { ...READ_ONLY, ...WRITABLE }],
    '/keepers': [Keeper, READ_ONLY],
    '/guilds': [Guild, READ_ONLY],
  };
  for (const [route, [Model, options]] of Object.entries(routes)) {
    app.use([route, `/explain${route}`], needsDatabase(Model));
    app.use(route, resourceHandler(Model, options));
    app.get(`/explain${route}`, explainer(Model));
  }

  // A parameter for each path and operator would make hundreds, too many for Swagger UI.
  const document = openApi(routes, { title: 'Monsters', filters: 'compact' });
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
