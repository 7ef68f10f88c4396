import { AutoIncrementID } from '@typegoose/auto-increment';
import { useDatabase } from '../support/database';
import { keepsCounting } from './counters';

keepsCounting(useDatabase(), (schema, field) =>
  schema.plugin(AutoIncrementID, { field, startAt: 1, trackerModelName: `Counter${field}` }),
);
