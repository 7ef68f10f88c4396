const READS = new Set(['find', 'getMore', 'aggregate', 'count', 'distinct', 'explain']);

/** What `action` gives, the reads that it sends, and the most that were under way at once. */
export async function monitor(connection, action) {
  const reads = [];
  const underWay = new Set();
  let mostAtOnce = 0;
  const started = (event) => {
    if (!READS.has(event.commandName)) return;
    reads.push(event);
    mostAtOnce = Math.max(mostAtOnce, underWay.add(event.requestId).size);
  };
  const ended = ({ requestId }) => underWay.delete(requestId);
  const listeners = { commandStarted: started, commandSucceeded: ended, commandFailed: ended };

  const client = connection.getClient();
  for (const [name, listener] of Object.entries(listeners)) client.on(name, listener);
  try {
    const result = await action();
    return { result, reads, mostAtOnce };
  } finally {
    for (const [name, listener] of Object.entries(listeners)) client.off(name, listener);
  }
}
