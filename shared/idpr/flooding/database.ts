/** The routing information database (RFC 1479 §4.2.3 to §4.2.5). Messages are kept whole, to be passed on with their seal. */
import type { Message } from '../cmtp/codec.ts';
import { decode, encode, MalformedMessage } from '../layout.ts';
import {
  CONFIGURATION,
  type Configuration,
  DYNAMIC,
  type Dynamic,
  FLOODING,
  SEQUENCED_BYTES,
} from './codec.ts';

const HOUR = 3600;
/** By type, in seconds: conf_old and dyn_old, and conf_per and dyn_per. */
export const LIFETIMES: readonly number[] = [530 * HOUR, 25 * HOUR];
export const PERIODS: readonly number[] = [500 * HOUR, 24 * HOUR];
const MAX_COMPONENTS = 64;
const MAX_BYTES = 32 << 20;

export interface Information<Content = Configuration | Dynamic> {
  readonly message: Message;
  readonly content: Content;
}

export interface DomainInformation {
  configuration: Information<Configuration> | undefined;
  /** By component. */
  readonly dynamics: Map<number, Information<Dynamic>>;
}

/** @throws MalformedMessage */
export function informationOf(message: Message): Information {
  const content =
    message.type === FLOODING.dynamic ? decode(DYNAMIC, message.body) : decode(CONFIGURATION, message.body);
  if (content.component !== message.source.entity)
    throw new MalformedMessage("its component is not its representative's number");
  return { message, content };
}

export function bodyOf(content: Configuration | Dynamic): Uint8Array {
  return 'sets' in content ? encode(DYNAMIC, content) : encode(CONFIGURATION, content);
}

/** Apart from their sequence numbers. */
export function sayTheSame(one: Uint8Array, other: Uint8Array): boolean {
  return Buffer.compare(one.subarray(SEQUENCED_BYTES), other.subarray(SEQUENCED_BYTES)) === 0;
}

/** Positive if `one` is the more recent. Two representatives that tie are told apart by number. */
export function compareRecency(one: Information, other: Information): number {
  return (
    one.message.timestamp - other.message.timestamp ||
    one.content.sequence - other.content.sequence ||
    other.content.component - one.content.component
  );
}

export class Database {
  readonly domains = new Map<number, DomainInformation>();
  /** Called when what a domain says has changed, or has expired. */
  onChange: (domain: number) => void = () => {};
  #bytes = 0;

  /** The stored one that a message would replace. */
  rival({ source, type }: Pick<Message, 'source' | 'type'>): Information | undefined {
    const known = this.domains.get(source.domain);
    return type === FLOODING.dynamic ? known?.dynamics.get(source.entity) : known?.configuration;
  }

  /** Its CONFIGURATION first. */
  of(domain: number): Information[] {
    const { configuration, dynamics } = this.domains.get(domain) ?? {};
    return [...(configuration ? [configuration] : []), ...(dynamics?.values() ?? [])];
  }

  all(): Information[] {
    return [...this.domains.keys()].flatMap((domain) => this.of(domain));
  }

  /** False if there is no room. */
  put(information: Information): boolean {
    const { message, content } = information;
    const { domain } = message.source;
    const [known, rival] = [
      this.domains.get(domain) ?? { configuration: undefined, dynamics: new Map() },
      this.rival(message),
    ];
    const bytes = this.#bytes + message.bytes.length - (rival?.message.bytes.length ?? 0);
    if (bytes > MAX_BYTES || ('sets' in content && !rival && known.dynamics.size >= MAX_COMPONENTS))
      return false;
    this.#bytes = bytes;
    this.domains.set(domain, known);
    if ('sets' in content) known.dynamics.set(content.component, { message, content });
    else known.configuration = { message, content };
    if (!rival || !sayTheSame(rival.message.body, message.body)) this.onChange(domain);
    return true;
  }

  /** Removes and returns what has reached its lifetime. */
  expire(seconds: number): Information[] {
    const old = this.all().filter(({ message }) => seconds - message.timestamp >= LIFETIMES[message.type]!);
    for (const { message } of old) {
      const { domain, entity } = message.source;
      const known = this.domains.get(domain)!;
      this.#bytes -= message.bytes.length;
      if (message.type === FLOODING.dynamic) known.dynamics.delete(entity);
      else known.configuration = undefined;
      if (!known.configuration && known.dynamics.size === 0) this.domains.delete(domain);
      this.onChange(domain);
    }
    return old;
  }
}
