import sequence from 'mongoose-sequence';
import { useDatabase } from '../support/database';
import { keepsCounting } from './counters';

const db = useDatabase();
const plugin = sequence(db.connection);

keepsCounting(db, (schema, path) => schema.plugin(plugin, { id: path, inc_field: path }));
