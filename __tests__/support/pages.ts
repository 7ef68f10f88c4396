/** Follows `next` (or `previous`) from a first page to the end; `between` runs after each page. */
export async function walk(
  Model,
  params,
  options?,
  { way = 'next', between = (page) => page } = {},
) {
  const pages = [await Model.apiPage(params, options)];
  while (pages.at(-1)[way]) {
    if (pages.length > 500) throw new Error('The walk does not end.');
    await between(pages.at(-1));
    pages.push(await Model.apiPage({ ...params, cursor: pages.at(-1)[way] }, options));
  }
  return pages;
}

export const labelsOf = ({ data }) => data.map(({ label }) => label);

/** The code of the ApiQueryError that `promise` rejects with, and the parameter that it names. */
export async function rejection(promise) {
  const error = await Promise.resolve(promise).then(
    () => new Error('Expected a refusal, but the request was accepted.'),
    (reason) => reason,
  );
  if (error.name !== 'ApiQueryError') throw error;
  return `${error.code} ${error.issues[0].param}`;
}

/** A value as a client would receive it. */
export const asJson = (value) => JSON.parse(JSON.stringify(value));
