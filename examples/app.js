const express = require('express');
const { ApiQueryError } = require('mongoose-api-query');
const { SAMPLES } = require('./samples');

function createApp({ Guild, Keeper, Monster }) {
  const app = express();
  app.set('json spaces', 2);

  const list = (Model) => async (req, res) => {
    res.json(await Model.apiPage(req.query));
  };
  app.get('/monsters', list(Monster));
  app.get('/keepers', list(Keeper));
  app.get('/guilds', list(Guild));
  app.get('/', (req, res) => res.json(SAMPLES));

  // An ApiQueryError is the client's mistake and safe to show. Any other error is neither.
  app.use((error, req, res, next) => {
    if (!(error instanceof ApiQueryError)) return next(error);
    res
      .status(error.status)
      .json({ code: error.code, message: error.message, issues: error.issues });
  });

  return app;
}

module.exports = { createApp };
