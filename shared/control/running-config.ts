/** The configuration that the cluster runs, as one actor sees it. */
import { ControlDocument } from '../bus/documents.ts';
import type { Member } from '../bus/member.ts';
import type { Config } from '../config/model.ts';
import { type Logger, setLogLevel } from '../telemetry/log.ts';
import type { History } from './history.ts';
import { identityConflict, type SharedConfig, withSharedPart } from './scope.ts';

export const CONFIG_FORMAT = 1;

/** It names where secrets are kept, and never holds one. */
export interface ConfigDocument {
  readonly format: number;
  readonly config: SharedConfig;
  readonly history: History;
}

export class RunningConfig {
  readonly document: ControlDocument<ConfigDocument>;
  /** The cluster's settings, with this process's own for the rest. Until the cluster is heard, all its own. */
  current: Config;
  readonly #handlers: ((config: Config) => void)[] = [];

  constructor(member: Member, started: Config, log: Logger) {
    this.current = started;
    this.document = new ControlDocument(member, 'config', log);
    this.document.onChange(({ format, config, history }) => {
      const conflict =
        format === CONFIG_FORMAT ? identityConflict(started, config) : 'it is from another release.';
      if (conflict) return log.error("cannot follow the cluster's configuration", { reason: conflict });
      this.current = withSharedPart(this.current, config);
      setLogLevel(config.log.level);
      member.configurePartitions(config.rib.partitions, history.at(-1)!.serial);
      for (const handler of this.#handlers) handler(this.current);
    });
  }

  /** Called with each configuration that the cluster takes. The first is mostly the one that the actor started with. */
  onChange(handler: (config: Config) => void): void {
    this.#handlers.push(handler);
  }
}
