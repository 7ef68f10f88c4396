import { tableOf } from './table.mjs';

const find = (selector) => document.querySelector(selector);

/** Strings become text nodes, so nothing that is stored is ever read as markup. */
function element(tag, children, properties) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...[children].flat());
  return node;
}

/** The URL is the page's whole state, so the back button and bookmarks work. */
const go = (url) => (location.hash = encodeURIComponent(url));

/** The parameters that say where a page starts. */
const POSITION = ['page', 'cursor', 'skip', 'offset'];

function changed(route, query, change) {
  const params = new URLSearchParams(query);
  for (const name of POSITION) params.delete(name);
  change(params);
  return `${route}?${readable(params.toString())}`;
}

const readable = (query) => query.replace(/%(?:22|2C|3A|5B|5D|7B|7D)/g, decodeURIComponent);

/** An edited query starts at its first page, unless the edit itself names another. */
function withoutOldPosition(query, before) {
  if (query === before) return query;
  const isOld = (pair) => POSITION.includes(pair.split('=')[0]) && before.split('&').includes(pair);
  return query
    .split('&')
    .filter((pair) => !isOld(pair))
    .join('&');
}

function showRows(documents, params) {
  const { columns, lines } = tableOf(documents, params);
  const cell = (tag) => (text) => element(tag, text, { className: text.length > 30 ? 'long' : '' });
  find('table').replaceChildren(
    element('tr', columns.map(cell('th'))),
    ...lines.map((texts) => element('tr', texts.map(cell('td')))),
  );
}

/** Two values of one path are alternatives, so a value narrows only in an `and` branch of its own. */
function narrow(params, path, value) {
  const branches = [...params.keys()].map((key) => Number(/^and\W(\d+)/.exec(key)?.[1] ?? -1));
  const operand = typeof value === 'string' ? `"${value.replace(/["\\]/g, '\\$&')}"` : value;
  const [operator, text] = value === null ? ['isnull', true] : ['exact', operand];
  params.append(`and[${Math.max(-1, ...branches) + 1}][${path}][${operator}]`, text);
}

function showFacets({ facets = {}, facetsCapped }, route, query) {
  const button = (path, { value, count }) =>
    element('button', `${value ?? 'none'} (${count})`, {
      onclick: () => go(changed(route, query, (params) => narrow(params, path, value))),
    });
  find('#facets').replaceChildren(
    ...Object.entries(facets).map(([path, values]) =>
      element('p', [
        element('b', path),
        ...values.map((value) => button(path, value)),
        facetsCapped.includes(path) ? 'and more' : '',
      ]),
    ),
  );
}

function showPaging({ total, page, pages }, link, route) {
  const position = pages > 1 ? `, page ${page} of ${pages}` : '';
  find('#total').textContent = `${total} found in ${route}${position}`;
  for (const rel of ['prev', 'next']) {
    const target = new RegExp(`<([^>]*)>; rel="${rel}"`).exec(link)?.[1];
    Object.assign(find(`#${rel}`), {
      disabled: !target,
      onclick: () => go(route + readable(target)),
    });
  }
}

function showPlan({ commands, index, keysExamined, docsExamined, suggestedIndex }) {
  find('#commands').replaceChildren(...commands.map((one) => element('pre', JSON.stringify(one))));
  find('#plan').textContent =
    `${index ? `Index ${index}` : 'No index'}: read ${keysExamined} keys and ${docsExamined} documents.` +
    (suggestedIndex ? ` An index worth adding: ${JSON.stringify(suggestedIndex)}` : '');
}

function showIssues(issues) {
  find('#result').hidden = issues.length > 0;
  find('#issues').replaceChildren(
    ...issues.map(({ message, hint = '' }) => element('li', [message, element('em', hint)])),
  );
}

/** Gives the body and the headers, or throws an error that says what went wrong. */
async function request(url) {
  const response = await fetch(url).catch((cause) => {
    throw new Error('The server did not answer. Is `npm start` still running?', { cause });
  });
  const { ok, status, statusText, headers } = response;
  const body = /json/.test(headers.get('content-type')) ? await response.json() : undefined;
  if (ok && body) return { body, headers };
  const message = body?.detail ?? `The server answered ${status} ${statusText}.`;
  throw Object.assign(new Error(message), { issues: body?.issues });
}

async function show(route, query, isStale) {
  // The API passes over a name with no value, as a form sends for an empty field.
  const bare = query.split('&').find((pair) => pair !== '' && !pair.includes('='));
  if (bare) throw new Error(`${bare}: expected name=value, or an endpoint such as /keepers.`);
  const params = new URLSearchParams(query);
  params.delete('format');
  const { body, headers } = await request(`${route}?${params}`);
  const { body: plan } = await request(`/explain${route}?${params}`);
  if (isStale()) return;
  showIssues([]);
  showPaging(body, headers.get('link'), route);
  showFacets(body, route, query);
  showRows(body.data, params);
  showPlan(plan);
  find('#json').href = `${route}?${params}`;
  find('#csv').href = changed(route, query, (all) => {
    for (const name of ['per_page', 'limit', 'facets', 'summary']) all.delete(name);
    all.set('format', 'csv');
  });
}

const FIRST =
  '/monsters?age={gte}30{lt}200&sort_by=-age&fields=name,age,status,tags&facets=status&per_page=8';
const ROUTES = [...find('select').options].map(({ value }) => value);
let latest = 0;
let loadedQuery = '';

async function load() {
  const turn = ++latest;
  find('main').ariaBusy = true;
  try {
    const [, route, query] = /^([^?]*)\??(.*)$/s.exec(
      decodeURIComponent(location.hash.slice(1)) || FIRST,
    );
    find('input').value = loadedQuery = query;
    if (!ROUTES.includes(route)) {
      find('input').value = query ? `${route}?${query}` : route;
      throw new Error(`There is no endpoint "${route}". Expected one of ${ROUTES.join(', ')}.`);
    }
    find('select').value = route;
    await show(route, query, () => turn !== latest);
  } catch (error) {
    if (turn === latest) showIssues(error.issues ?? [error]);
  }
  if (turn === latest) find('main').ariaBusy = false;
}

find('form').onsubmit = (event) => {
  event.preventDefault();
  const typed = find('input').value.trim();
  // An endpoint may have been typed, or a whole URL pasted.
  const [, route, query] = /^(?:https?:\/\/[^/?]+)?(?:(\/[^?]*?)\/?(?=\?|$))?\??(.*)$/s.exec(typed);
  const before = location.hash;
  go(`${route ?? find('select').value}?${route ? query : withoutOldPosition(query, loadedQuery)}`);
  if (location.hash === before) load();
};
find('select').onchange = () => go(find('select').value);
// On a phone the examples are below the result.
find('#samples').onclick = ({ target }) => target.href && scrollTo(0, 0);
addEventListener('hashchange', load);
load();

const samples = await (await fetch('samples.json')).json();
find('#samples').append(
  ...samples.map(({ about, url }) =>
    element('li', element('a', about, { href: `#${encodeURIComponent(url)}`, title: url })),
  ),
);
