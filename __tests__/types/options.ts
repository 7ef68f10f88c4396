import mongoose, { model, Schema } from 'mongoose';
import apiQuery, { type ApiQueryOptions } from 'mongoose-api-query';

const options: ApiQueryOptions = { perPage: 20, strict: true, hidden: ['age'], match: 'starts' };
const schema = new Schema({ name: String, age: Number });
const Monster = model('Monster', schema);

mongoose.plugin(apiQuery);
schema.plugin(apiQuery, options);
schema.plugin(apiQuery, { maxPerPage: 50, match: 'exact' });
Monster.apiQuery({}, { scope: { age: { $gt: 3 } }, sort: '-age' });

// @ts-expect-error: misspelt in the type
export const misspelt: ApiQueryOptions = { perPgae: 20 };
// @ts-expect-error: misspelt in plugin()
schema.plugin(apiQuery, { perPgae: 20 });
// @ts-expect-error: misspelt in a call
Monster.apiQuery({}, { perPgae: 20 });
// @ts-expect-error: not a way to match
Monster.apiQuery({}, { match: 'fuzzy' });
