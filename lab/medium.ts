/** One channel that all routers of a lab share: a bridge that floods every frame, and a filter of who hears whom. */
import { link, type Namespace } from '../shared/linux/namespace.ts';
import type { LabRouter, Move } from './model.ts';
import { deviceToward, MEDIUM_DEVICE, stationOf } from './plan.ts';

const BRIDGE = 'medium';
const pairOf = (speaker: string, hearer: string): string =>
  `"${deviceToward(speaker)}" . "${deviceToward(hearer)}"`;

export class Medium {
  readonly #namespace: Namespace;
  #pairs: (readonly [speaker: string, hearer: string])[];

  constructor(namespace: Namespace, inRange: readonly (readonly [string, string])[]) {
    this.#namespace = namespace;
    this.#pairs = inRange.flatMap(([one, other]) => [[one, other] as const, [other, one] as const]);
    namespace.ip(`link add name ${BRIDGE} type bridge mcast_snooping 0`, `link set dev ${BRIDGE} up`);
    this.#filter();
  }

  join(plan: LabRouter, router: Namespace): void {
    const port = deviceToward(plan.name);
    link(
      { namespace: router, device: MEDIUM_DEVICE, addresses: [] },
      { namespace: this.#namespace, device: port, addresses: [] },
    );
    router.ip(`link set dev ${MEDIUM_DEVICE} address ${stationOf(plan)}`);
    // Down until it has stopped learning. Frames for an address that it had learnt would be overheard by nobody.
    this.#namespace.ip(
      `link set dev ${port} down`,
      `link set dev ${port} master ${BRIDGE}`,
      `link set dev ${port} type bridge_slave learning off`,
      `link set dev ${port} up`,
    );
  }

  move({ router, near, hears }: Move): void {
    this.#pairs = [
      ...this.#pairs.filter((pair) => !pair.includes(router)),
      ...[...near, ...hears].map((other) => [other, router] as const),
      ...near.map((other) => [router, other] as const),
    ];
    this.#filter();
  }

  /** In one transaction, so that no frame finds the rules half made. */
  #filter(): void {
    const rules = [
      'flush ruleset',
      'add table bridge medium',
      'add chain bridge medium range { type filter hook forward priority 0; policy drop; }',
      ...this.#pairs.map(
        (pair) => `add rule bridge medium range iifname . oifname { ${pairOf(...pair)} } accept`,
      ),
    ];
    this.#namespace.run(['nft', '-f', '-'], `${rules.join('\n')}\n`);
  }
}
