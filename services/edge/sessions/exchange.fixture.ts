/** What `Sessions` needs of the rest of an edge. */

export const SOLITUDE = { id: 'a', alone: () => true, broadcast() {}, onMessage() {}, onReconnect() {} };

export class RecordingExchange {
  restarting = false;
  opened = [];
  /** Peers with a session, or with routes kept. */
  held = new Set();

  open(peer, outlet) {
    const routes = {
      peer,
      outlet,
      updates: [],
      refreshes: [],
      drains: 0,
      closed: null,
      update: (view, start, end) => routes.updates.push(end - start),
      refresh: (family, subtype) => routes.refreshes.push([family.name, subtype]),
      drained: () => routes.drains++,
      close: (graceful) => {
        routes.closed = graceful ? 'graceful' : 'hard';
        if (!graceful) this.forget(peer.address);
      },
    };
    this.held.add(peer.address);
    this.opened.push(routes);
    return routes;
  }

  forget(address) {
    this.held.delete(address);
  }

  counts(address) {
    return this.held.has(address) ? [{ family: 'ipv4-unicast' }] : [];
  }
}
