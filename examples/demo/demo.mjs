const find = (selector) => document.querySelector(selector);

/** Strings become text nodes, so nothing that is stored is ever read as markup. */
function element(tag, children, properties) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...[children].flat());
  return node;
}

const textOf = (value = '') => (typeof value === 'string' ? value : JSON.stringify(value));

/** The URL is the page's whole state, so the back button and bookmarks work. */
const go = (url) => (location.hash = encodeURIComponent(url));

function changed(route, query, change) {
  const params = new URLSearchParams(query);
  for (const name of ['page', 'cursor', 'skip', 'offset']) params.delete(name);
  change(params);
  return `${route}?${readable(params.toString())}`;
}

const readable = (query) => query.replace(/%(?:2C|3A|5B|5D|7B|7D)/g, decodeURIComponent);

function showRows(rows) {
  const keys = [...new Set(rows.flatMap(Object.keys))].filter((key) => key !== '__v');
  const columns = keys.toSorted((a, b) => (a === '_id') - (b === '_id'));
  const line = (tag, values) =>
    element(
      'tr',
      values.map(textOf).map((text) => element(tag, text, { title: text })),
    );
  find('table').replaceChildren(
    line('th', columns),
    ...rows.map((row) =>
      line(
        'td',
        columns.map((key) => row[key]),
      ),
    ),
  );
}

function showFacets({ facets = {}, facetsCapped }, route, query) {
  const button = (path, { value, count }) => {
    const operand = typeof value === 'string' ? `"${value.replace(/["\\]/g, '\\$&')}"` : value;
    const [operator, text] = value === null ? ['exists', false] : ['exact', operand];
    const narrow = (params) => params.append(`${path}[${operator}]`, text);
    return element('button', `${textOf(value)} (${count})`, {
      onclick: () => go(changed(route, query, narrow)),
      // A bucket's value is only the instant at which it starts.
      disabled: query.includes(`${path}:`),
    });
  };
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

function showPaging({ total, page, pages, ignored = [] }, link, route) {
  find('#total').textContent = `${total} found${pages > 1 ? `, page ${page} of ${pages}` : ''}`;
  for (const { param, hint = '' } of ignored) find('#total').append(`. Ignored: ${param}. ${hint}`);
  for (const rel of ['prev', 'next']) {
    const target = new RegExp(`<([^>]*)>; rel="${rel}"`).exec(link)?.[1];
    Object.assign(find(`#${rel}`), {
      disabled: !target,
      onclick: () => go(route + readable(target)),
    });
  }
}

function showPlan({ filter, sort, index, keysExamined, docsExamined, suggestedIndex }) {
  find('#filter').textContent = `find(${textOf(filter)})${sort ? `.sort(${textOf(sort)})` : ''}`;
  find('#plan').textContent =
    `${index ? `Index ${index}` : 'No index'}: read ${keysExamined} keys and ${docsExamined} documents.` +
    (suggestedIndex ? ` An index worth adding: ${textOf(suggestedIndex)}` : '');
}

function showIssues(issues) {
  find('#result').hidden = issues.length > 0;
  find('#issues').replaceChildren(
    ...issues.map(({ message, hint = '' }) => element('li', [message, element('em', hint)])),
  );
}

async function show(route, query, isStale) {
  const params = new URLSearchParams(query);
  params.delete('format');
  const [response, plan] = await Promise.all([
    fetch(`${route}?${params}`),
    fetch(`/explain${route}?${params}`).then((answer) => answer.json()),
  ]);
  const body = await response.json();
  if (isStale()) return;
  showIssues(response.ok ? [] : (body.issues ?? [{ message: body.detail }]));
  if (!response.ok) return;
  showPaging(body, response.headers.get('link'), route);
  showFacets(body, route, query);
  showRows(body.data);
  showPlan(plan);
  find('#json').href = `${route}?${params}`;
  find('#csv').href = changed(route, query, (all) => {
    for (const name of ['per_page', 'limit', 'facets']) all.delete(name);
    all.set('format', 'csv');
  });
}

const FIRST =
  '/monsters?age={gte}30{lt}200&sort_by=-age&fields=name,age,status,tags&facets=status&per_page=8';
let latest = 0;

async function load() {
  const turn = ++latest;
  find('main').ariaBusy = true;
  try {
    const [, route, query] = /^([^?]*)\??(.*)$/s.exec(
      decodeURIComponent(location.hash.slice(1)) || FIRST,
    );
    find('select').value = route;
    find('select').value ||= '/monsters';
    find('input').value = query;
    await show(find('select').value, query, () => turn !== latest);
  } catch (error) {
    showIssues([{ message: `The request failed: ${error.message}` }]);
  }
  if (turn === latest) find('main').ariaBusy = false;
}

find('form').onsubmit = (event) => {
  event.preventDefault();
  const typed = find('input').value.trim();
  // A whole URL may have been pasted.
  const [, route, query] = /^(?:(?:https?:\/\/[^/]+)?(\/\w+)?\?)?(.*)$/s.exec(typed);
  const before = location.hash;
  go(`${route ?? find('select').value}?${query}`);
  if (location.hash === before) load();
};
find('select').onchange = () => go(find('select').value);
addEventListener('hashchange', load);
load();

const samples = await (await fetch('samples.json')).json();
find('#samples').append(
  ...samples.map(({ about, url }) =>
    element('li', element('a', about, { href: `#${encodeURIComponent(url)}`, title: url })),
  ),
);
