import { apiError, defineApi } from 'mongoose-api-query/api';
import { objectId } from './database';
import { EVERY_OPERATION, sender } from './http';

export const USERS = {
  boss: { id: 'boss', org: 'a', isAdmin: true },
  clerk: { id: 'clerk', org: 'a', isAdmin: false },
  rival: { id: 'rival', org: 'b', isAdmin: true },
};

export const [LEA, OUR_PROJECT, THEIR_PROJECT, OWN_TICKET, BOSS_TICKET, THEIR_TICKET] = [
  1, 2, 3, 4, 5, 6,
].map((n) => objectId(n).toHexString());

const inOrg =
  (secret) =>
  ({ context: { user } }) => ({ scope: { org: user.org }, hidden: user.isAdmin ? [] : [secret] });

/** A clerk deletes nothing, and updates only its own tickets. */
export function ticketAccess({ context: { user }, operation }) {
  if (operation.startsWith('delete') && !user.isAdmin) return false;
  const own = operation === 'update' && !user.isAdmin && { owner: user.id };
  const stamp = operation.startsWith('create') && { owner: user.id };
  return { scope: { org: user.org, ...own }, set: { org: user.org, ...stamp } };
}

/**
 * A help desk of two organisations, with fresh records for each test. `desk(more)` declares its API, with
 * `more.api`, `more.people`, `more.projects` and `more.tickets` laid over those options. The header `x-user`
 * names the caller.
 */
export function useDesk(db) {
  const ref = ({ modelName }) => ({ type: 'ObjectId', ref: modelName });
  const Person = db.define({ org: String, name: String, salary: Number });
  const Project = db.define({ org: String, name: String, budget: Number, lead: ref(Person) });
  const Ticket = db.define({
    org: String,
    owner: String,
    title: { type: String, required: true },
    open: { type: Boolean, default: true },
    note: String,
    fans: { type: [String], select: false },
    project: ref(Project),
  });

  beforeEach(async () => {
    for (const Model of [Person, Project, Ticket]) await Model.deleteMany();
    await Person.create({ _id: LEA, org: 'a', name: 'Lea', salary: 90 });
    await Project.insertMany([
      { _id: OUR_PROJECT, org: 'a', name: 'Ours', budget: 10, lead: LEA },
      { _id: THEIR_PROJECT, org: 'b', name: 'Theirs', budget: 20 },
    ]);
    await Ticket.insertMany([
      { _id: OWN_TICKET, org: 'a', owner: 'clerk', title: 'own', project: OUR_PROJECT },
      {
        _id: BOSS_TICKET,
        org: 'a',
        owner: 'boss',
        title: 'stray',
        project: THEIR_PROJECT,
        fans: ['clerk'],
      },
      { _id: THEIR_TICKET, org: 'b', owner: 'rival', title: 'theirs', project: THEIR_PROJECT },
    ]);
  });

  function desk(more: Record<string, object> = {}) {
    const api = defineApi({
      context({ headers }) {
        const user = USERS[headers.get?.('x-user') ?? headers['x-user']];
        if (!user) throw apiError(401, 'Sign in first.');
        return { user };
      },
      ...more.api,
    })
      .resource('people', Person, { operations: [], access: inOrg('salary'), ...more.people })
      .resource('projects', Project, { access: inOrg('budget'), ...more.projects })
      .resource('tickets', Ticket, {
        operations: EVERY_OPERATION,
        writable: ['title', 'open', 'note', 'project'],
        populate: ['project.lead'],
        parent: { resource: 'projects', path: 'project' },
        access: ticketAccess,
        ...more.tickets,
      });
    const send = sender('http://localhost', api.fetch);
    const as = (user) => (method, url, body?, headers?) =>
      send(method, url, body, { 'x-user': user, ...headers });
    return { api, as, boss: as('boss'), clerk: as('clerk'), rival: as('rival') };
  }

  return { desk, Person, Project, Ticket };
}
