/** Labs in YAML. */
import { existsSync, readdirSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import * as Schema from 'effect/Schema';
import { parseConfig } from '../shared/config/load.ts';
import { merged, type Settings } from '../shared/config/overlay.ts';
import { FileError, type Path, quoted } from '../shared/config/read/problem.ts';
import { Asn, duration, Flag, integer, keyword, Text } from '../shared/config/read/scalars.ts';
import { listOf, optional, required, withShorthand } from '../shared/config/read/shapes.ts';
import { suggestion } from '../shared/config/read/suggest.ts';
import { loadYaml, type Reading } from '../shared/config/read/yaml.ts';
import { messageOf } from '../shared/telemetry/log.ts';
import { type Action, type Lab, type LabLink, LIMITS, type Step } from './model.ts';
import { configurationOf, routerNamed } from './plan.ts';

/** With its prefix, the name of a device has at most 15 characters. */
const ROUTER_NAME = /^[a-z][a-z\d-]{0,11}$/i;
const NAME_RULE = 'a name is a letter and up to 11 more letters, digits or dashes.';
const FIRST_ASN = 65_000;
const VERSIONS = { ipv4: [4], ipv6: [6], both: [4, 6] } as const;
const TRIAL_KEYS = ['family', 'bytes', 'arrives', 'path', 'carrier', 'prints'];
/** Each action, and the keys that go with it. */
const KEYS_OF = {
  ping: [...TRIAL_KEYS, 'ttl', 'dontFragment'],
  tcp: [...TRIAL_KEYS, 'port'],
  cut: [],
  restore: [],
  move: ['near', 'hears'],
  kill: [],
  configure: ['config'],
  ask: ['command', 'prints'],
} as const satisfies Record<Action['do'], readonly string[]>;
const ACTIONS = Object.keys(KEYS_OF) as Action['do'][];
/** A ping must have room for its time and the mark that it is followed by. */
const MIN_BYTES = 32;
const MAX_PING_BYTES = 65_000;

const Names = listOf(Text);
const Config = Schema.Record(Schema.String, Schema.Unknown);

const StepFields = Schema.Struct({
  say: optional(Text, 'What to print first.'),
  ping: optional(Names, 'Pings from the host behind one router to the host behind another.'),
  tcp: optional(Names, 'The same with a TCP connection.'),
  cut: optional(Names, 'Takes the link between two routers down.'),
  restore: optional(Names, 'Brings it up again.'),
  move: optional(Text, 'The router to move on the medium.'),
  near: optional(Names, 'The routers that it then hears and is heard by.'),
  hears: optional(Names, 'Those that it hears, but is not heard by.'),
  kill: optional(Text, 'The router whose processes to kill.'),
  configure: optional(Text, 'The router to reload, with "config" laid over its configuration.'),
  ask: optional(Text, 'The router to run "command" beside.'),
  family: optional(keyword(['ipv4', 'ipv6']), 'The IP version of the traffic.'),
  port: optional(integer(1, 0xffff), 'The TCP port.'),
  bytes: optional(integer(MIN_BYTES, 1 << 24), 'How much data to send.'),
  ttl: optional(integer(1, 255), 'The hop limit of a ping.'),
  dontFragment: optional(Flag, 'Whether a ping forbids fragmentation.'),
  arrives: optional(Flag, 'Whether the traffic is answered.'),
  path: optional(Names, 'The routers that the traffic passes.'),
  carrier: optional(integer(0, 255), 'The IP protocol on the first link.'),
  prints: optional(Text, 'Text that the output must hold.'),
  config: optional(Config, 'Settings.'),
  command: optional(Text, 'The words after "mirrorball".'),
  within: optional(duration(0, LIMITS.seconds), 'How long the step is tried again.'),
});

const Link = withShorthand(
  Schema.Struct({
    between: required(Names, 'Two routers, such as [a, b].'),
    bgp: optional(Flag, 'Whether they are BGP neighbours.'),
    idrp: optional(Flag, 'Whether they are IDRP neighbours instead.'),
    mtu: optional(integer(68, 0xffff), 'The MTU of the link.'),
  }),
  Schema.Array(Text),
  (between) => ({ between }),
);

const LabFile = Schema.Struct({
  version: optional(integer(1, 1), 'The version of this format.'),
  description: optional(Text, 'What the lab shows.'),
  family: optional(keyword(['ipv4', 'ipv6', 'both']), 'The IP versions of the lab.'),
  config: optional(Config, 'Settings for every router.'),
  secrets: optional(Names, 'Files with random contents, which configurations can name as keys.'),
  routers: required(
    Schema.Record(
      Schema.String,
      Schema.Struct({
        asn: optional(Asn, 'Its AS.'),
        bird: optional(Flag, 'Whether it is BIRD.'),
        config: optional(Config, 'Its own settings.'),
      }),
    ),
    'The routers by name, such as { a: {}, b: {} }.',
  ),
  links: optional(Schema.Array(Link), 'Pairs of routers, such as [[a, b]].'),
  medium: optional(Schema.Array(Names), 'Instead of links: the pairs of DSR nodes that hear each other.'),
  story: required(Schema.Array(StepFields), 'The steps, such as [{ ping: [a, b] }].'),
});

/** Checks names as it resolves them. */
class Resolver {
  readonly #file: typeof LabFile.Type;
  readonly #reading: Reading;
  readonly #names: readonly string[];
  readonly #links: LabLink[] = [];
  #faulty = false;

  constructor(file: typeof LabFile.Type, reading: Reading) {
    this.#file = file;
    this.#reading = reading;
    this.#names = Object.keys(file.routers);
  }

  lab(): Lab {
    const {
      description = '',
      family = 'ipv4',
      config = {},
      secrets = [],
      routers,
      medium,
      story,
    } = this.#file;
    const joinedBy = medium ? 'medium' : 'links';
    const links: readonly (typeof Link.Type)[] =
      medium?.map((between) => ({ between })) ?? this.#file.links ?? [];
    if (medium && this.#file.links) this.#report(['links'], 'a lab has links or a medium. Remove one.');
    if (medium && family !== 'ipv4') this.#report(['family'], 'DSR carries IPv4 only. Remove this.');
    for (const [key, count, limit] of [
      ['routers', this.#names.length, LIMITS.routers],
      [joinedBy, links.length, LIMITS.links],
      ['story', story.length, LIMITS.steps],
    ] as const) {
      if (count < 1 || count > limit) this.#report([key], `this must have 1 to ${limit} entries.`);
    }
    if (!secrets.every((name) => ROUTER_NAME.test(name))) this.#report(['secrets'], NAME_RULE);
    for (const name of this.#names.filter((text) => !ROUTER_NAME.test(text)))
      this.#report(['routers', name], NAME_RULE);
    for (const [n, { between, idrp = false, bgp = !idrp, mtu = 1500 }] of links.entries()) {
      const ends = this.#pair([joinedBy, n], between);
      if (this.#linked(ends)) this.#report([joinedBy, n], 'these two already have a link. Remove one.');
      this.#links.push({ ends, number: n + 1, bgp, idrp, mtu });
      if (idrp && ends.some((end) => routers[end]?.bird))
        this.#report([joinedBy, n], 'BIRD has no IDRP. Remove "idrp".');
    }
    const lab = {
      description,
      versions: VERSIONS[family],
      secrets,
      routers: Object.entries(routers).map(([name, own], n) => ({
        name,
        number: n + 1,
        asn: own.asn ?? FIRST_ASN + n + 1,
        bird: own.bird ?? false,
        config: merged(config, own.config ?? {}),
      })),
      links: this.#links,
      medium: medium !== undefined,
      story: story.flatMap((step, n) => this.#step(['story', n], step) ?? []),
    };
    if (!this.#faulty) this.#checkConfigurations(lab);
    return lab;
  }

  #report(path: Path, message: string): undefined {
    this.#faulty = true;
    this.#reading.report(path, message);
  }

  #router(path: Path, name: string): string {
    if (!this.#names.includes(name))
      this.#report(path, `there is no router ${quoted(name)}. ${suggestion(name, this.#names)}`);
    return name;
  }

  #pair(path: Path, names: readonly string[]): [string, string] {
    const [one = '', other = ''] = names.map((name) => this.#router(path, name));
    if (names.length !== 2 || one === other)
      this.#report(path, 'name two different routers, such as [a, b].');
    return [one, other];
  }

  #linked(names: readonly string[]): boolean {
    return this.#links.some(({ ends }) => ends.every((end) => names.includes(end)));
  }

  #step(path: Path, { say = '', within = 30, ...written }: typeof StepFields.Type): Step | undefined {
    const [kind, second] = ACTIONS.filter((action) => action in written);
    if (!kind || second) return this.#report(path, `a step has exactly one of ${ACTIONS.join(', ')}.`);
    const keys: readonly string[] = [kind, ...KEYS_OF[kind]];
    for (const key of Object.keys(written).filter((name) => !keys.includes(name)))
      this.#report([...path, key], `"${kind}" takes no "${key}". Remove it.`);
    return { ...this.#action(path, kind, written), say, within };
  }

  #action(path: Path, kind: Action['do'], written: typeof StepFields.Type): Action {
    const { config, command, prints = '' } = written;
    if (kind === 'move') return this.#move(path, written);
    if (kind === 'kill') return { do: kind, router: this.#router([...path, kind], written.kill!) };
    if (kind === 'configure' || kind === 'ask') {
      const router = this.#router([...path, kind], written[kind]!);
      if (kind === 'configure' && this.#file.routers[router]?.bird)
        this.#report([...path, kind], 'BIRD cannot be configured here. Name another router.');
      if (!(config ?? command)) this.#report(path, `add "${KEYS_OF[kind][0]}".`);
      return kind === 'ask'
        ? { do: kind, router, command: command ?? '', prints }
        : { do: kind, router, config: config ?? {} };
    }
    const ends = this.#pair([...path, kind], written[kind]!);
    if (kind === 'cut' || kind === 'restore') {
      if (this.#file.medium) this.#report([...path, kind], 'a medium has no links. Use "move".');
      else if (!this.#linked(ends)) this.#report([...path, kind], 'these two have no link.');
      return { do: kind, ends };
    }
    const versions: readonly (4 | 6)[] = VERSIONS[this.#file.family ?? 'ipv4'];
    const version = written.family ? VERSIONS[written.family][0] : versions[0]!;
    if (!versions.includes(version))
      this.#report([...path, 'family'], 'the lab lacks it. Give the lab "family: both".');
    const { port = 8080, bytes = kind === 'ping' ? 56 : 100_000, ttl = 64, dontFragment = false } = written;
    if (kind === 'ping' && bytes > MAX_PING_BYTES)
      this.#report([...path, 'bytes'], `a ping has at most ${MAX_PING_BYTES} bytes.`);
    const expected = {
      arrives: written.arrives ?? true,
      path: written.path?.map((name) => this.#router([...path, 'path'], name)) ?? null,
      carrier: written.carrier ?? null,
      prints,
    };
    return { do: kind, from: ends[0], to: ends[1], version, port, bytes, ttl, dontFragment, ...expected };
  }

  #move(path: Path, { move, near, hears = [] }: typeof StepFields.Type): Action {
    const router = this.#router([...path, 'move'], move!);
    if (!this.#file.medium) this.#report([...path, 'move'], 'only a lab with a "medium" has places.');
    if (!near) this.#report(path, 'add "near", which may be empty.');
    for (const other of [...(near ?? []), ...hears]) this.#pair(path, [router, other]);
    return { do: 'move', router, near: near ?? [], hears };
  }

  #checkConfigurations(lab: Lab): void {
    const changes = new Map<string, Settings[]>(this.#names.map((name) => [name, []]));
    const check = (path: Path, name: string): void => {
      try {
        parseConfig(configurationOf(lab, routerNamed(lab, name), changes.get(name)!), name);
      } catch (error) {
        // Positions in a generated file would only mislead.
        for (const line of messageOf(error).split('\n'))
          this.#report(path, line.replace(/^[^:]+:\d+:\d+: /, ''));
      }
    };
    for (const name of this.#names) check(['routers', name, 'config'], name);
    for (const [n, step] of lab.story.entries()) {
      if (step.do !== 'configure' || this.#faulty) continue;
      changes.get(step.router)!.push(step.config);
      check(['story', n, 'config'], step.router);
    }
  }
}

/** Takes the name of a lab in the package, or a path. Rejects with a `FileError`. */
export async function loadLab(name: string): Promise<Lab> {
  const folder = fileURLToPath(new URL('labs/', import.meta.url));
  const shipped = readdirSync(folder).map((file) => file.replace(/\.yaml$/, ''));
  if (!shipped.includes(name) && !existsSync(name))
    throw new FileError(`There is no lab or file ${quoted(name)}. ${suggestion(name, shipped)}`);
  return loadYaml(shipped.includes(name) ? `${folder}${name}.yaml` : name, {
    schema: LabFile,
    resolve: (file, reading) => new Resolver(file, reading).lab(),
  });
}
