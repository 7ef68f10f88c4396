import { model, Schema } from 'mongoose';
import plugin, {
  apiQuery,
  ApiQueryError,
  type ApiQueryIssue,
  type ApiQueryOptions,
} from 'mongoose-api-query';
import { expectType } from './expect-type.js';

const options: ApiQueryOptions = { strict: true };
const schema = new Schema({ name: { type: String, required: true } });
schema.plugin(plugin, options);
schema.plugin(apiQuery, options);

try {
  const [monster] = await model('Monster', schema).apiQuery('name=grumble');
  expectType(monster.name).toBe<string>(true);
} catch (error) {
  if (error instanceof ApiQueryError) {
    expectType(error.issues[0]).toBe<ApiQueryIssue>(true);
    expectType(error.issues[0].param).toBe<string>(true);
  }
}
