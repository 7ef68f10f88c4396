import { Person, Project, Ticket } from './models';

const ORGS = {
  acme: {
    people: ['Maya Okafor', 'Jonas Berg', 'Chloé Martin'],
    projects: ['Website', 'Billing', 'Mobile app', 'Warehouse'],
    subjects: ['Checkout', 'Sign-in', 'Search', 'Invoice export', 'Order history', 'Stock report'],
    tickets: 240,
  },
  globex: {
    people: ['Priya Nair', 'Tomás Silva', 'Wei Chen'],
    projects: ['Website', 'Billing', 'Fleet'],
    subjects: ['Route planner', 'Fuel log', 'Driver portal', 'Tracking map'],
    tickets: 90,
  },
};
const FAULTS = [
  'times out',
  'shows the wrong currency',
  'is blank on Safari',
  'loses its filters',
  'sends two emails',
  'is slow on Mondays',
  'cuts off long names',
];
const HOUR = 3_600_000;

export async function seed() {
  for (const [org, { subjects, tickets, ...names }] of Object.entries(ORGS)) {
    const roles = ['manager', 'agent', 'customer'];
    const people = await Person.insertMany(
      names.people.map((name, at) => ({ org, name, role: roles[at] })),
    );
    const projects = await Project.insertMany(names.projects.map((name) => ({ org, name })));
    await Ticket.insertMany(
      Array.from({ length: tickets }, (_, at) => ({
        org,
        title: `${subjects[at % subjects.length]} ${FAULTS[at % FAULTS.length]}`,
        project: projects[(at % 11) % projects.length]._id,
        author: people[(at % 5) % people.length]._id,
        status: at % 4 === 3 ? 'closed' : 'open',
        hours: (((at * 7) % 17) + 1) / 2,
        opened: Date.now() - (at + 1) * 7 * HOUR,
      })),
    );
  }
}
