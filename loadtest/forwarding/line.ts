import { link, Namespace } from '../../shared/linux/namespace.ts';

/** A router between two hosts: 10.0.1.2 and fd00:1::2 in the west, 10.0.2.2 and fd00:2::2 in the east. */
export class Line implements AsyncDisposable {
  readonly west = new Namespace('west');
  readonly router = new Namespace('router');
  readonly east = new Namespace('east');

  constructor() {
    for (const [n, side] of [
      [1, 'west'],
      [2, 'east'],
    ] as const) {
      link(
        { namespace: this.router, device: side, addresses: [`10.0.${n}.1/24`, `fd00:${n}::1/64`] },
        { namespace: this[side], device: 'wire', addresses: [`10.0.${n}.2/24`, `fd00:${n}::2/64`] },
      );
      this[side].ip(`route add 0.0.0.0/0 via 10.0.${n}.1`, `route add ::/0 via fd00:${n}::1`);
    }
    this.router.run(['tee', '/proc/sys/net/ipv4/ip_forward', '/proc/sys/net/ipv6/conf/all/forwarding'], '1');
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await Promise.all([this.west, this.router, this.east].map((namespace) => namespace.remove()));
  }
}
