// One file runs all the parts, so that the replica set starts once.
import { testBulkHooks } from './bulk-hooks';
import { testBulkWrites } from './bulk-writes';
import { testFailover } from './failover';
import { testImports } from './imports';
import { PATIENCE, useReplicaSet } from './members';
import { testOutage } from './outage';
import { testPassingFailures } from './passing-failures';
import { testReadPreference } from './read-preference';
import { useReads } from './reads';
import { testTransactions } from './transactions';
import { testUnknownOutcomes } from './unknown-outcomes';
import { testWriteHooks } from './write-hooks';

jest.setTimeout(PATIENCE);

const set = useReplicaSet();
const library = useReads(set);

describe('readPreference', () => testReadPreference(set, library));
describe('a transaction', () => testTransactions(set, library));
describe('a bulk write in a transaction', () => testBulkHooks(set));
describe('the write hooks of an API', () => testWriteHooks(set));
describe('an import', () => testImports(set));
describe('a write whose outcome is unknown', () => testUnknownOutcomes(set));
describe('a passing failure', () => testPassingFailures(set));
describe('a cursor walk across a change of primary', () => testFailover(set));
describe('a bulk write', () => testBulkWrites(set));
// Last, since a failure here may leave the members down.
describe('with the database gone, the handlers', () => testOutage(set));
