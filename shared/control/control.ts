/** What operators have told the cluster, as every actor holds it. */
import type { Launch } from '../actor/launch.ts';
import type { ControlDocument } from '../bus/documents.ts';
import type { Member } from '../bus/member.ts';
import type { Logger } from '../telemetry/log.ts';
import { type Announcements, openAnnouncements } from './announcements.ts';
import { type DisabledPeers, openDisabledPeers } from './disabled-peers.ts';
import { Reloader } from './reloader.ts';
import { RunningConfig } from './running-config.ts';

const BUS_WAIT_MS = 2000;

export class Control {
  readonly config: RunningConfig;
  readonly disabled: ControlDocument<DisabledPeers>;
  readonly announcements: ControlDocument<Announcements>;
  readonly #member: Member;

  /** `edge` gives the id of the actor that listens for BGP on behalf of this process's file. */
  constructor(
    member: Member,
    { config, source }: Launch,
    log: Logger,
    edge: () => string | undefined = () => undefined,
  ) {
    this.#member = member;
    this.config = new RunningConfig(member, config, log);
    this.disabled = openDisabledPeers(member, log);
    this.announcements = openAnnouncements(member, log);
    if (source) new Reloader({ member, running: this.config, source, log, edge });
  }

  /** Waits to have heard the cluster, so as not to admit a peer that it has shut out. Without a bus, not for long. */
  async caughtUp(): Promise<void> {
    const read = (patienceMs?: number): Promise<unknown> =>
      Promise.all([this.config.document.read(patienceMs), this.disabled.read(patienceMs)]);
    await read(BUS_WAIT_MS)
      .catch(() => this.#member.bus.up && read())
      .catch(() => {});
  }
}
