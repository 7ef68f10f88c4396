/** A server's `close()` waits for every response, and tells none of them. An endless one has to look. */

import type { Server } from 'node:net';
import { cached } from '../../util/objects';

const LOOK_MS = 250;

const waiting = new Map<Server, Set<() => void>>();

function lookAt(server: Server): Set<() => void> {
  const listeners = new Set<() => void>();
  const timer = setInterval(() => {
    if (server.listening && listeners.size > 0) return;
    clearInterval(timer);
    waiting.delete(server);
    for (const listener of listeners) listener();
  }, LOOK_MS).unref();
  return listeners;
}

/** Servers that are only handed connections, as by a sticky cluster, never listen. */
const hasListened = (server: Server) => server.listening || '_connectionKey' in server;

/** Calls `listener` once the server of a socket has been told to close. It gives the function that stops looking. */
export function onShutdown(socket: object | null | undefined, listener: () => void): () => void {
  const server = (socket as { server?: Server | null } | null | undefined)?.server;
  const listeners =
    server && hasListened(server) ? cached(waiting, server, () => lookAt(server)) : undefined;
  listeners?.add(listener);
  return () => void listeners?.delete(listener);
}
