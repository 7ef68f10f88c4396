// Runs under `inZone`. Each state goes to two real grids: one filters the rows itself, and the other
// asks its datasource.
import { JSDOM } from 'jsdom';
import { fromAgGrid, toQueryString } from 'mongoose-api-query/client';

function openBrowser(language) {
  const { window } = new JSDOM('', { pretendToBeVisual: true });
  Object.defineProperty(globalThis, 'navigator', { value: { language, userAgent: '' } });
  for (const name of Object.getOwnPropertyNames(window)) {
    if (!(name in globalThis)) Object.defineProperty(globalThis, name, { get: () => window[name] });
  }
  // Node 20 has only the older getter.
  Intl.Locale.prototype.getWeekInfo ??= function () {
    return this.weekInfo;
  };
  return window.document;
}

function setClock(now) {
  globalThis.Date = new Proxy(Date, {
    construct: (Real, parts) => (parts.length > 0 ? new Real(...parts) : new Real(now())),
    get: (Real, key) => (key === 'now' ? now : Real[key]),
  });
}

/** What a cell of a column of days shows. */
const dayOf = (date) => date && new Date(date.getFullYear(), date.getMonth(), date.getDate());

export default async function run({ rows, columns, states, language }) {
  const document = openBrowser(language);
  let now = 0;
  setClock(() => now);
  const { AllCommunityModule, createGrid } = await import('ag-grid-community');

  const columnDefs = columns.map((column) =>
    column.cellDataType === 'date'
      ? { ...column, filterValueGetter: ({ data }) => dayOf(data[column.field]) }
      : column,
  );
  const open = (options) =>
    createGrid(
      document.createElement('div'),
      { columnDefs, defaultColDef: { filter: true, hide: true }, ...options },
      { modules: [AllCommunityModule] },
    );

  let onRequest;
  const own = open({ rowData: rows });
  const served = open({ rowModelType: 'infinite', cacheBlockSize: rows.length });
  const datasource = {
    getRows(params) {
      params.successCallback([], 0);
      onRequest(params);
    },
  };

  const results = [];
  for (const { filterModel, sortModel = [], at = now } of states) {
    now = at;
    served.setGridOption('datasource', undefined);
    for (const grid of [own, served]) {
      grid.setFilterModel(filterModel);
      const state = sortModel.map((key, sortIndex) => ({ ...key, sortIndex }));
      grid.applyColumnState({ state, defaultState: { sort: null } });
    }
    const params = await new Promise((resolve) => {
      onRequest = resolve;
      served.setGridOption('datasource', datasource);
    });
    const shown = [];
    own.forEachNodeAfterFilterAndSort(({ data }) => shown.push(data.n));
    const filtered = Object.keys(params.filterModel);
    results.push({ shown, filtered, query: toQueryString(fromAgGrid(params)) });
  }
  return { offset: new Date('2024-01-01').getTimezoneOffset(), results };
}
