import { AllCommunityModule, createGrid, themeQuartz } from 'ag-grid-community';
import type { ColDef, ICellRendererParams, IGetRowsParams } from 'ag-grid-community';
import { ApiError, type ApiIssue, createClient, fromAgGrid } from 'mongoose-api-query/client';
import type { api } from './api'; // only the type: the bundle holds nothing of the server

const $ = <T extends HTMLElement = HTMLElement>(id: string) => document.getElementById(id) as T;

/** Strings become text nodes, so nothing that is stored is ever read as HTML. */
function element<Tag extends keyof HTMLElementTagNameMap>(tag: Tag, ...nodes: (Node | string)[]) {
  const made = document.createElement(tag);
  made.append(...nodes);
  return made;
}

function inWords(error: unknown) {
  if (!(error instanceof ApiError)) return (error as Error).message;
  return error.status < 500 ? error.message : 'The desk cannot answer just now. Try again shortly.';
}

function say(text: string, kind: 'done' | 'fault' = 'done') {
  Object.assign($('notice'), { textContent: text, className: kind });
}
const complain = (error: unknown) => say(inWords(error), 'fault');

// The switch stands in for real sign-in. It loads the page anew, so nothing of the last user stays.
const [org, role] = ['org', 'role'].map((name) => {
  const select = $<HTMLSelectElement>(name);
  select.value = new URLSearchParams(location.search).get(name) ?? select.value;
  select.onchange = () => select.form?.submit();
  return select.value;
});
const isStaff = role !== 'customer';

const client = createClient<typeof api>('/api', {
  headers: { 'X-Demo-User': `${org}/${role}` },
  // `watch` reconnects in silence, so this is where an outage shows.
  async fetch(url, init) {
    const response = await fetch(url, init).catch(() => undefined);
    showConnection(response !== undefined && response.status < 500);
    if (!response) throw new TypeError('The desk cannot be reached. Check your connection.');
    return response;
  },
});

let retry: number | undefined;

function showConnection(isUp: boolean) {
  if (isUp && $('live').className === 'down') say('');
  $('live').className = isUp ? 'up' : 'down';
  $('live').textContent = isUp ? 'Live' : 'Reconnecting…';
  if (isUp) return;
  retry ??= window.setTimeout(() => {
    retry = undefined;
    grid.refreshInfiniteCache();
  }, 3000);
}

// The grid, its footer and the facet

let project: string | undefined;
let latest: IGetRowsParams | undefined;

function listTickets(params: IGetRowsParams) {
  const query = fromAgGrid(params);
  return client.tickets.list({
    ...query,
    where: { ...query.where, project },
    populate: ['project', 'author'],
    facets: ['project'],
    summary: isStaff ? ['sum(hours)'] : [], // a customer would be refused it
  });
}
type Page = Awaited<ReturnType<typeof listTickets>>;
type Ticket = Page['data'][number];

async function getRows(params: IGetRowsParams) {
  latest = params;
  try {
    const [page, projects] = await Promise.all([
      listTickets(params),
      client.projects.list({ sort: ['name'] }),
    ]);
    params.successCallback(page.data, page.total);
    if (params !== latest) return; // a slow answer must not undo a newer one
    const title = `${page.total} ${page.total === 1 ? 'ticket' : 'tickets'}`;
    grid.setGridOption('pinnedBottomRowData', [{ title, hours: page.summary?.sum_hours ?? 0 }]);
    showFacet(projects.data, page.facets.project);
  } catch (error) {
    params.failCallback();
    if (params !== latest) return;
    grid.setGridOption('pinnedBottomRowData', []);
    complain(error);
  }
}

function showFacet(projects: { _id: string; name: string }[], counts: Page['facets']['project']) {
  const choices = [{ _id: undefined, name: 'All projects' }, ...projects].map(({ _id, name }) => {
    const within = counts.filter(({ value }) => !_id || value === _id);
    const count = within.reduce((sum, { count }) => sum + count, 0);
    const button = element('button', element('span', name), ' ', element('small', `${count}`));
    button.ariaPressed = `${_id === project}`;
    button.onclick = () => {
      project = _id;
      grid.onFilterChanged();
    };
    return button;
  });
  const focused = [...$('projects').children].indexOf(document.activeElement as Element);
  $('projects').replaceChildren(...choices);
  choices[focused]?.focus();
}

function statusCell({ data, node }: ICellRendererParams<Ticket>) {
  if (!data || node.rowPinned) return '';
  return Object.assign(element('span', data.status), { className: `status ${data.status}` });
}

// Every role gets the button, so that you can see the server refuse it.
function closeCell({ data, node }: ICellRendererParams<Ticket>) {
  if (node.rowPinned || data?.status !== 'open') return '';
  const button = element('button', 'Close');
  button.onclick = () =>
    client.tickets.close(data._id).then(() => say(`Closed “${data.title}”.`), complain);
  return button;
}

const columnDefs: ColDef<Ticket>[] = [
  { field: 'title', flex: 1, minWidth: 120, tooltipField: 'title' },
  { field: 'project.name', headerName: 'Project', width: 120 },
  { field: 'author.name', headerName: 'Author' },
  { field: 'status', width: 105, cellRenderer: statusCell },
  {
    field: 'opened',
    sort: 'desc',
    filter: 'agDateColumnFilter',
    valueFormatter: ({ value }) =>
      value ? new Date(value).toLocaleDateString(undefined, { dateStyle: 'medium' }) : '',
  },
  {
    field: 'hours',
    width: 100,
    hide: !isStaff,
    filter: 'agNumberColumnFilter',
    type: 'rightAligned',
    valueFormatter: ({ value }) => (value == null ? '' : `${Number(value.toFixed(2))}`),
  },
  {
    colId: 'close',
    width: 84,
    sortable: false,
    filter: false,
    valueGetter: ({ data }) => `${data?._id} ${data?.status}`, // the cell is redrawn when this changes
    cellRenderer: closeCell,
  },
];

const grid = createGrid<Ticket>(
  $('grid'),
  {
    theme: themeQuartz.withParams({
      accentColor: '#4f46e5',
      fontFamily: 'inherit',
      cellHorizontalPadding: 12,
    }),
    columnDefs,
    defaultColDef: { width: 130, filter: 'agTextColumnFilter' },
    rowModelType: 'infinite',
    datasource: { getRows },
    onGridSizeChanged: ({ api, clientWidth }) =>
      api.setColumnsVisible(['project.name', 'author.name', 'status', 'opened'], clientWidth > 800),
    onFilterChanged: () => say(''),
  },
  { modules: [AllCommunityModule] },
);

// The import: a dry run first, then the same call for real

function showFaults(issues: ApiIssue[] = [], more = 0) {
  const lines = issues.map(({ message, hint }) => (hint ? `${message} ${hint}` : message));
  if (more) lines.push(`And ${more} more.`);
  $('faults').replaceChildren(...lines.map((line) => element('li', line)));
}

async function importFile(file: File, dryRun: boolean) {
  const confirm = $<HTMLButtonElement>('confirm');
  confirm.disabled = true;
  $('verdict').textContent = dryRun ? `Checking ${file.name}…` : 'Importing…';
  showFaults();
  try {
    const result = await client.tickets.import(file, { dryRun, onError: 'skip' });
    const { created, skipped } = result;
    if (!dryRun) {
      $<HTMLDialogElement>('import').close();
      return say(`Imported ${created}, skipped ${skipped}.`);
    }
    $('verdict').textContent =
      `${file.name}: ${created} to import, ${skipped} to skip. Nothing is stored yet.`;
    showFaults(result.issues, result.moreIssues);
    confirm.disabled = created === 0;
    confirm.onclick = () => importFile(file, false);
  } catch (error) {
    $('verdict').textContent = inWords(error);
  }
}

$('open-import').onclick = () => {
  $('verdict').textContent = '';
  showFaults();
  $<HTMLButtonElement>('confirm').disabled = true;
  $<HTMLDialogElement>('import').showModal();
};
$('choose').onclick = () => $('file').click();
$('file').onchange = () => {
  const input = $<HTMLInputElement>('file');
  if (input.files?.[0]) void importFile(input.files[0], true);
  input.value = ''; // so that the same file, once mended, can be chosen again
};

// Live. The grid loads many blocks, so one small list is watched for them all:
// any write changes the newest `updatedAt` or the total.

async function follow() {
  const changes = client.tickets.watch({ sort: ['-updatedAt'], fields: ['updatedAt'], perPage: 1 });
  while (!(await changes.next()).done) grid.refreshInfiniteCache();
}

follow().catch((error) => {
  Object.assign($('live'), { textContent: 'Not live. Reload to try again.', className: 'off' });
  complain(error);
});
