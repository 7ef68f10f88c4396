import type { Request } from 'express';
import { apiError, defineApi } from 'mongoose-api-query/api';
import { Person, Project, Ticket } from './models';

// The page's switch stands in for real sign-in: anyone can send this header.
// In your own app, find the user from a session or a token.
async function context(request: Request) {
  const [org, role] = (request.get('X-Demo-User') ?? '').split('/');
  const user = org && role && (await Person.findOne({ org }).where({ role }).lean());
  if (!user) throw apiError(401, 'Choose an organisation and a role.');
  return { user };
}

export const api = defineApi({ context })
  .resource('people', Person, {
    operations: [], // no routes: people are reached only through tickets
    access: ({ context: { user } }) => ({ scope: { org: user.org } }),
  })
  .resource('projects', Project, {
    operations: ['list'],
    access: ({ context: { user } }) => ({ scope: { org: user.org } }),
  })
  .resource('tickets', Ticket, {
    operations: ['list', 'watch', 'create', 'import'],
    writable: ['title', 'project', 'hours', 'opened'],
    populate: ['project', 'author'],
    refs: { project: 'projects', author: 'people' },
    facets: ['project'],
    disjunctiveFacets: ['project'], // choosing a project leaves the others' counts as they are
    summary: true,
    columns: { Project: 'project.name' },
    access({ context: { user }, operation }) {
      const { _id: author, org, role } = user;
      // `false` would deny these too. An error of your own says why.
      if (operation === 'import' && role !== 'manager')
        throw apiError(403, 'Only a manager can import tickets.');
      if (operation === 'close' && role === 'customer')
        throw apiError(403, 'Only an agent or a manager can close a ticket.');

      const set = operation === 'create' ? { org, author } : {};
      if (role !== 'customer') return { scope: { org }, set };
      return { scope: { org, author }, set, hidden: ['hours'], writable: ['title', 'project'] };
    },
    actions: {
      close: {
        run({ doc }) {
          if (doc.status === 'closed') throw apiError(409, 'This ticket is already closed.');
          return doc.set({ status: 'closed' });
        },
      },
    },
  });
