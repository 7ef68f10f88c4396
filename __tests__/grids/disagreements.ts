/** The first few states for which the server does not give the rows that the grid has `shown`. */
export async function disagreements(find, states, results) {
  const found = [];
  for (const [at, { query, shown }] of results.entries()) {
    const served = await find(query).then(String, ({ message }) => message);
    if (served === String(shown)) continue;
    found.push({ state: JSON.stringify(states[at]), query, shown: String(shown), served });
  }
  return found.slice(0, 5);
}
