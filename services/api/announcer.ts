import type { AnnouncementChange, AnnouncementList } from '../../shared/api/answers.ts';
import {
  announced,
  type Announcements,
  MAX_ANNOUNCED,
  prefixesOf,
  withdrawn,
} from '../../shared/control/announcements.ts';
import { type ControlDocument, DocumentUnavailable } from '../../shared/bus/documents.ts';
import type { Member } from '../../shared/bus/member.ts';
import { prefixSyntax } from '../../shared/config/read/addresses.ts';
import { communitySyntax } from '../../shared/config/read/communities.ts';
import { quoted } from '../../shared/config/read/problem.ts';
import { asnSyntax } from '../../shared/config/read/scalars.ts';
import { Refusal as BadValue, type ScalarSyntax } from '../../shared/config/read/shapes.ts';
import type { OwnAttributes } from '../../shared/config/routing-model.ts';
import { ownRouteFault } from '../../shared/config/sections/originate.ts';
import { formatAddress, parseAddress } from '../../shared/net/address.ts';
import { requireBus } from './cluster.ts';
import { Refusal } from './refusal.ts';

const nextHopSyntax: ScalarSyntax<string> = {
  expected: 'an IP address as the next hop',
  json: { type: 'string' },
  parse: (text) => {
    const address = parseAddress(text);
    return address && formatAddress(address);
  },
};

function read<Value>({ parse, expected }: ScalarSyntax<Value>, text: string): Value {
  const value = parse(text) ?? new BadValue(`Expected ${expected}, not ${quoted(text)}.`);
  if (value instanceof BadValue) throw new Refusal('badRequest', value.message);
  return value;
}

function canonical({ nextHop, asPath, communities, ...plain }: OwnAttributes): OwnAttributes {
  return {
    ...(nextHop !== undefined && { nextHop: read(nextHopSyntax, nextHop) }),
    ...plain,
    ...(asPath?.length && { asPath: asPath.map((asn) => read(asnSyntax, String(asn))) }),
    ...(communities?.length && { communities: communities.map((text) => read(communitySyntax, text)) }),
  };
}

function canonicalPrefixes(written: readonly string[]): string[] {
  return [...new Set(written.map((text) => read(prefixSyntax, text)))];
}

/** Reads and changes the announced routes. A request with one bad value changes nothing. */
export class Announcer {
  readonly #member: Member;
  readonly #document: ControlDocument<Announcements>;

  constructor(member: Member, document: ControlDocument<Announcements>) {
    this.#member = member;
    this.#document = document;
  }

  async list(): Promise<AnnouncementList> {
    const { groups = [] } = (await this.#use((document) => document.read())) ?? {};
    const routes = groups.flatMap(({ attributes, prefixes }) =>
      prefixes.map((prefix) => ({ prefix, ...attributes })),
    );
    const { compare } = new Intl.Collator('en', { numeric: true });
    return { announcements: routes.sort((a, b) => compare(a.prefix, b.prefix)) };
  }

  async announce(written: readonly string[], own: OwnAttributes): Promise<AnnouncementChange> {
    const [prefixes, attributes] = [canonicalPrefixes(written), canonical(own)];
    for (const prefix of prefixes) {
      const fault = ownRouteFault({ prefix, ...attributes });
      if (fault) throw new Refusal('badRequest', `Cannot announce: ${fault}`);
    }
    let total = 0;
    await this.#use((document) =>
      document.update((before) => {
        const after = announced(before, { attributes, prefixes });
        total = prefixesOf(after).length;
        if (total <= MAX_ANNOUNCED) return after;
        throw new Refusal(
          'conflict',
          `At most ${MAX_ANNOUNCED} routes can be announced. Withdraw some first.`,
        );
      }),
    );
    return { prefixes, total };
  }

  async withdraw(written: readonly string[]): Promise<AnnouncementChange> {
    const wanted = canonicalPrefixes(written);
    let change: AnnouncementChange = { prefixes: [], total: 0 };
    await this.#use((document) =>
      document.update((before) => {
        const held = new Set(prefixesOf(before));
        const prefixes = wanted.filter((prefix) => held.has(prefix));
        change = { prefixes, total: held.size - prefixes.length };
        return prefixes.length > 0 ? withdrawn(before, prefixes) : before;
      }),
    );
    return change;
  }

  async #use<Result>(work: (document: ControlDocument<Announcements>) => Promise<Result>): Promise<Result> {
    requireBus(this.#member);
    try {
      return await work(this.#document);
    } catch (error) {
      if (!(error instanceof DocumentUnavailable)) throw error;
      throw new Refusal('unavailable', `The router is busy: ${error.message}. Trying again is safe.`);
    }
  }
}
