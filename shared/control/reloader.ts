/** In a process that was started with a file: offers that file to the cluster, whenever it should. */
import { isDeepStrictEqual } from 'node:util';
import type { Member } from '../bus/member.ts';
import type { FileStatus } from '../bus/queries.ts';
import type { Role } from '../bus/views.ts';
import type { Config, Secret } from '../config/model.ts';
import { FileError } from '../config/read/problem.ts';
import { idprKeysOf, passwordsOf } from '../config/secret.ts';
import type { ConfigSource } from '../config/source.ts';
import { preciseNow } from '../telemetry/clock.ts';
import { type Logger, messageOf } from '../telemetry/log.ts';
import { processTracer } from '../telemetry/start.ts';
import { extended, type History, placeAfterChange, placeOf } from './history.ts';
import { traceReload } from './reload-trace.ts';
import { CONFIG_FORMAT, type RunningConfig } from './running-config.ts';
import { awaitingRestart, fingerprintOf, identityConflict, sharedPart } from './scope.ts';

/** Between attempts with a valid file that could not be applied: a port may come free, or a password arrive. */
const RETRY_BEATS = 5;
/** How long every file must have agreed, so that the roster is sure to be whole. */
const AGREEMENT_BEATS = 3;

/** `start` never changes a running cluster, `change` does if it is news, and `order` always does. */
type Occasion = 'start' | 'change' | 'order';

export interface ReloaderOptions {
  readonly member: Member;
  readonly running: RunningConfig;
  readonly source: ConfigSource;
  readonly log: Logger;
  /** The id of the actor that has this file's `bgp.listen`, if it has one running. */
  readonly edge: () => string | undefined;
}

export class Reloader {
  readonly #options: ReloaderOptions;
  readonly #started: Config;
  /** Of the file as it was when last accepted, and where that stands in the cluster's history. */
  #fingerprint: string;
  #place = 0;
  #due: { occasion: Occasion; inBeats: number } | undefined = { occasion: 'start', inBeats: 0 };
  #agreedBeats = 0;
  #lastComplaint: string | undefined;
  #queue: Promise<unknown> = Promise.resolve();
  #queued = 0;

  constructor(options: ReloaderOptions) {
    const { member, running, source } = options;
    this.#options = options;
    this.#started = source.config;
    this.#fingerprint = fingerprintOf(sharedPart(source.config));
    this.#announce();
    running.document.onChange(({ history }) => {
      if (history.at(-1)!.fingerprint === this.#fingerprint) this.#place = history.at(-1)!.serial;
    });
    source.onOrder(() => void this.#run('order'));
    member.answer('reload', ({ force }) => this.#run(force ? 'order' : 'change'));
    member.onChange(() => {
      if (this.#due?.occasion === 'start') this.#beat();
    });
    member.onBeat(() => this.#beat());
  }

  get #history(): History {
    return this.#options.running.document.value?.history ?? [];
  }

  #beat(): void {
    const { member, source } = this.#options;
    if (this.#queued > 0 || !member.introduced) return;
    if (this.#due && this.#due.inBeats-- <= 0) void this.#run(this.#due.occasion);
    else if (source.changed(() => member.pulse.stir())) void this.#run('change');
    else if (!this.#allFilesMovedOn()) this.#agreedBeats = 0;
    else if (++this.#agreedBeats === AGREEMENT_BEATS) void this.#run('order');
  }

  /**
   * After every process has been replaced in turn, each started with the new file and none saw it change. Then the
   * running configuration is in no file any more, and all have the same later one.
   */
  #allFilesMovedOn(): boolean {
    const { member, running } = this.#options;
    if (this.#history.at(-1)?.fingerprint === this.#fingerprint) return false;
    const { writtenAt } = running.document.stamp;
    return member.roster
      .known()
      .every(({ file }) => !file || (file.fingerprint === this.#fingerprint && file.modifiedAt > writtenAt));
  }

  #run(occasion: Occasion): Promise<FileStatus> {
    this.#queued++;
    const done = this.#queue.then(() => this.#attempt(occasion)).finally(() => this.#queued--);
    this.#queue = done;
    return done;
  }

  async #attempt(occasion: Occasion): Promise<FileStatus> {
    const { source, log } = this.#options;
    const status = { file: source.path, fingerprint: this.#fingerprint, needsRestart: [], error: null };
    this.#due = undefined;
    try {
      if (occasion === 'start') await this.#join();
      else await this.#reload(occasion);
      this.#lastComplaint = undefined;
      return {
        ...status,
        fingerprint: this.#fingerprint,
        needsRestart: awaitingRestart(this.#started, source.config),
      };
    } catch (error) {
      const reason = messageOf(error);
      if (!(error instanceof FileError)) this.#due = { occasion, inBeats: RETRY_BEATS };
      if (error instanceof FileError || reason !== this.#lastComplaint)
        log.error('the configuration is refused, and the running one stays', { reason });
      this.#lastComplaint = reason;
      return { ...status, error: reason };
    }
  }

  async #join(): Promise<void> {
    const { source, log } = this.#options;
    await this.#publish(this.#started, this.#fingerprint, (history) => history.length === 0);
    this.#place = placeOf(this.#history, this.#fingerprint);
    if (this.#place === this.#history.at(-1)?.serial) return;
    log.warn(
      "this file differs from the cluster's configuration, which stays; send SIGHUP to apply the file",
      {
        file: source.path,
      },
    );
  }

  async #reload(occasion: Occasion): Promise<void> {
    const { member, source, running, log } = this.#options;
    const startMs = preciseNow();
    const config = await source.load();
    const shared = sharedPart(config);
    const conflict = identityConflict(this.#started, shared);
    if (conflict) throw new FileError(`${source.path}: ${conflict}`);
    const fingerprint = fingerprintOf(shared);
    const changed = fingerprint !== this.#fingerprint;
    await running.document.read();
    if (changed || occasion === 'order') await this.#vetPasswords(config);
    await this.#relisten(config);
    const from = this.#place;
    const isNews = (history: History): boolean =>
      occasion === 'order' || (changed && placeAfterChange(history, from, fingerprint) === undefined);
    const published = await this.#publish(config, fingerprint, isNews);
    this.#place = placeAfterChange(this.#history, from, fingerprint) ?? from;
    this.#fingerprint = fingerprint;
    this.#announce();
    const tracer = published ? processTracer() : undefined;
    const traceId = tracer?.enabled
      ? traceReload(member, tracer, running.document.stamp, startMs)
      : undefined;
    const fields = { file: source.path, revision: this.#history.at(-1)?.serial, traceId };
    log.info(published ? 'applied the configuration' : 'the file has nothing new for the cluster', fields);
    const keys = awaitingRestart(this.#started, config).join(' ');
    if (keys) log.warn('these settings change only with a restart', { keys });
  }

  /** Only the actors that use them need to be able to read them. One that does not answer will complain in its own log. */
  async #vetPasswords({ bgp, idrp, idpr }: Config): Promise<void> {
    const { member } = this.#options;
    const vet = (role: Role, secrets: readonly Secret[]): Promise<void>[] =>
      (secrets.length > 0 ? member.roster.live(role) : []).map(async ({ id, name }) => {
        const problem = await member.ask(id, 'vetPasswords', secrets).catch(() => null);
        if (problem) throw new Error(`${name}: ${problem}`);
      });
    const keys = idpr ? idprKeysOf(idpr) : [];
    await Promise.all([
      ...vet('edge', passwordsOf(bgp, idrp)),
      ...vet('policy-gateway', keys),
      ...vet('route-server', keys),
    ]);
  }

  async #relisten({ bgp: { listen } }: Config): Promise<void> {
    const { member, running, edge } = this.#options;
    if (isDeepStrictEqual(listen, running.current.bgp.listen)) return;
    const id = edge();
    if (id !== undefined) await member.ask(id, 'listen', listen);
    running.current = { ...running.current, bgp: { ...running.current.bgp, listen } };
  }

  async #publish(
    config: Config,
    fingerprint: string,
    wanted: (history: History) => boolean,
  ): Promise<boolean> {
    let published = false;
    await this.#options.running.document.update((document) => {
      const history = document?.history ?? [];
      published = history.at(-1)?.fingerprint !== fingerprint && wanted(history);
      if (!published) return document;
      return { format: CONFIG_FORMAT, config: sharedPart(config), history: extended(history, fingerprint) };
    });
    return published;
  }

  #announce(): void {
    const { member, source } = this.#options;
    member.announce({ file: { fingerprint: this.#fingerprint, modifiedAt: source.modifiedAt } });
  }
}
