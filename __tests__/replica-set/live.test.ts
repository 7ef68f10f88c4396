import { BEFORE_RECHECK } from '../support/watched-lists';
import { testChangeSignals } from './changes';
import { testLiveLists } from './live-lists';
import { useReplicaSet } from './members';

jest.setTimeout(BEFORE_RECHECK);

const set = useReplicaSet();

describe('the signals of change', () => testChangeSignals(set));
describe('a watched list', () => testLiveLists(set));
