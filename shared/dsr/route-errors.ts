/** Route Errors and salvaging (draft §7.5.3 to §7.5.5, §8.6). */
import type { DsrNode } from './node.ts';
import * as dsr from './packet.ts';

const { nodeUnreachable, optionNotSupported } = dsr.ERROR_TYPE;

export class RouteErrors {
  readonly #node: DsrNode;

  constructor(node: DsrNode) {
    this.#node = node;
  }

  /**
   * Tells the node that chose each packet's route, once, and finds the packets another if it can. The error names the
   * interface as the route did, since that is how its author's cache has it.
   */
  linkBroke(hop: dsr.Hop, packets: readonly dsr.RoutedPacket[]): void {
    const node = this.#node;
    const own = this.#error(nodeUnreachable, hop.address, hop.out);
    node.host.count('link-broken');
    this.#forget(own);
    node.discovery.spread(own);
    const told = new Set([node.address]);
    for (const packet of packets) {
      const { author } = dsr.authoredRoute(packet);
      if (author === node.address && packet.route.salvage === 0) {
        this.#reroute(packet);
        continue;
      }
      const salvaged = this.#salvage(packet);
      const nested = salvaged ? [] : packet.errors;
      if (!told.has(author) || nested.length > 0) this.#report(packet, own, nested);
      told.add(author);
      if (salvaged) node.link.send(salvaged);
      else node.host.drop('link-broken');
    }
  }

  /** RFC 4728 §8.1.6. */
  unsupported(packet: dsr.RoutedPacket, option: number): void {
    this.#report(packet, this.#error(optionNotSupported, option, dsr.ANY_INTERFACE), []);
  }

  /** Every error counts, whomever it is for. */
  hear({ errors }: dsr.DsrPacket): void {
    for (const error of errors) if (error.type === nodeUnreachable) this.#forget(error);
  }

  /** For a packet that has arrived, after `hear`. */
  accept({ errors, route }: dsr.DsrPacket): void {
    const node = this.#node;
    if (errors[0]?.destination !== node.address) return;
    for (const error of errors) {
      if (error.destination !== node.address || error.type !== nodeUnreachable) continue;
      node.discovery.spread(error);
      this.#tellPrefix(error, route?.hops ?? []);
    }
    // Each new try counts as a salvage, so that an error cannot come back for ever.
    const nested = errors
      .filter(({ destination, salvage }) => destination !== node.address && salvage < dsr.MAX_SALVAGE_COUNT)
      .slice(0, dsr.MAX_SALVAGE_COUNT)
      .map((error) => ({ ...error, salvage: error.salvage + 1 }));
    if (nested[0]) this.#send(nested[0].destination, nested);
  }

  #error(type: number, subject: number, out: number): dsr.RouteError {
    const { address } = this.#node;
    return { type, salvage: 0, source: address, destination: address, subject, out };
  }

  #forget({ source, out, subject }: dsr.RouteError): void {
    const { cache, host, settings } = this.#node;
    cache.remove(source, out, subject, !settings.oneWayLinks, host.now());
  }

  #report(packet: dsr.RoutedPacket, error: dsr.RouteError, nested: readonly dsr.RouteError[]): void {
    const { author, hops, travelled } = dsr.authoredRoute(packet);
    if (author === this.#node.address) return;
    const errors = [{ ...error, destination: author, salvage: packet.route.salvage }, ...nested];
    // RFC 4728 §8.3.4: this ends a chain of errors about errors.
    const total = errors.reduce((sum, { salvage }) => sum + 1 + salvage, 0);
    const own = hops.findIndex(({ address }, n) => address === this.#node.address && n <= travelled);
    const back = dsr.reversed(author, hops.slice(0, own + 1));
    this.#send(author, total > dsr.MAX_SALVAGE_COUNT ? errors.slice(0, 1) : errors, back);
  }

  #send(destination: number, errors: readonly dsr.RouteError[], route?: readonly dsr.Hop[]): void {
    this.#node.host.count('error-sent');
    this.#node.send({ ...this.#node.packet(destination), errors }, route);
  }

  /** §7.5.4: an error that came another way has not passed the nodes before the break, whose caches hold the link too. */
  #tellPrefix(error: dsr.RouteError, came: readonly dsr.Hop[]): void {
    const prefix = this.#node.routeInUseTo(error.source, error.subject);
    const missed = prefix?.slice(0, -1).some((hop) => !came.some(({ address }) => address === hop.address));
    if (missed) this.#send(error.source, [error], prefix);
  }

  #reroute(packet: dsr.RoutedPacket): void {
    if (packet.reroutes >= dsr.MAX_SALVAGE_COUNT) this.#node.host.drop('link-broken');
    else this.#node.send({ ...packet, route: undefined, reroutes: packet.reroutes + 1 });
  }

  #salvage(packet: dsr.RoutedPacket): dsr.RoutedPacket | undefined {
    const { address, cache, host } = this.#node;
    const { salvage } = packet.route;
    const hops = salvage < dsr.MAX_SALVAGE_COUNT && cache.use(packet.destination, host.now());
    if (!hops) return undefined;
    host.count('salvaged');
    return dsr.routed(packet, [dsr.hopTo(address), ...hops], 1, salvage + 1);
  }
}
