import mongoose = require('mongoose');
import apiQuery = require('mongoose-api-query');
import { expectType } from './expect-type';

const options: apiQuery.ApiQueryOptions = { strict: true };
const schema = new mongoose.Schema({ name: String });
schema.plugin(apiQuery, options);
schema.plugin(apiQuery.apiQuery);
schema.plugin(apiQuery.default);

export function firstIssue(error: unknown) {
  if (error instanceof apiQuery.ApiQueryError) {
    expectType(error).toBe<apiQuery.ApiQueryError>(true);
    expectType(error.issues[0]).toBe<apiQuery.ApiQueryIssue>(true);
  }
}
