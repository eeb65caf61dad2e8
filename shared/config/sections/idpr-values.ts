/** The kinds of value that only IDPR's settings have. */
import { TIME, type TimeSpecification } from '../idpr-model.ts';
import { asnSyntax, integerSyntax } from '../read/scalars.ts';
import { Refusal, scalar, type ScalarSyntax } from '../read/shapes.ts';

export const MAX_UINT16 = 0xffff;
export const MAX_UINT48 = 2 ** 48 - 1;
const MULTIPLES: Readonly<Record<string, number>> = { '': 1, k: 1e3, m: 1e6, g: 1e9, t: 1e12 };
const DAYS = ['mon', 'tue', 'wed', 'thu', 'fri', 'sat', 'sun'];
const DAY_MINUTES = 1440;
/** 5 January 1970. */
const FIRST_MONDAY = 4 * 86_400;
const HOURS = /^(?:([a-z]{3})(?: ?- ?([a-z]{3}))?)? ?(?:(\d\d?):([0-5]\d) ?- ?(\d\d?):([0-5]\d))?$/;
const NUMBER_OR_TEXT = { type: ['string', 'number'] };

export const domainSyntax: ScalarSyntax<number> = {
  expected: `a domain from 1 to ${MAX_UINT16}, such as 65001 or AS65001`,
  json: { type: ['string', 'integer'] },
  parse: (text) => {
    const domain = asnSyntax.parse(text);
    return typeof domain === 'number' && domain > MAX_UINT16 ? undefined : domain;
  },
};

export const Domain = scalar(domainSyntax);

export interface Hosts {
  readonly domain: number;
  readonly hostSets: readonly number[];
}

export const DomainHosts = scalar<Hosts>({
  expected: 'a domain, or a domain and one of its host sets, such as 65001 or 65001/7',
  json: { type: ['string', 'integer'] },
  parse: (text) => {
    const parts = text.split('/');
    const domain = domainSyntax.parse(parts[0]!);
    const hostSets = parts.slice(1).map(integerSyntax(1, MAX_UINT16).parse);
    return typeof domain === 'number' && parts.length <= 2 && hostSets.every((set) => typeof set === 'number')
      ? { domain, hostSets }
      : undefined;
  },
});

export const Milliseconds = scalar({
  expected: `0 to ${MAX_UINT16 - 1} milliseconds, such as 20 or 20ms`,
  json: NUMBER_OR_TEXT,
  parse: (text) => integerSyntax(0, MAX_UINT16 - 1).parse(text.replace(/ ?ms$/i, '')),
});

export const Bandwidth = scalar({
  expected: 'bits a second, such as 64000, 100M or 2.5Gbit/s',
  json: NUMBER_OR_TEXT,
  parse: (text) => {
    const [, count, multiple = ''] =
      /^(\d+(?:\.\d+)?) ?([kmgt]?)(?:bps|bit(?:\/s)?)?$/.exec(text.toLowerCase()) ?? [];
    const bits = Math.round(Number(count) * MULTIPLES[multiple]!);
    return bits <= MAX_UINT48 ? bits : undefined;
  },
});

/** In thousandths of a cent. */
export const Charge = scalar({
  expected: 'cents from 0 to 65.535, with up to three decimals',
  json: NUMBER_OR_TEXT,
  parse: (text) => {
    const charge = /^\d+(\.\d{1,3})?$/.test(text) ? Math.round(1000 * Number(text)) : NaN;
    return charge <= MAX_UINT16 ? charge : undefined;
  },
});

function parseHours(text: string): TimeSpecification[] | Refusal | undefined {
  const match = HOURS.exec(text.toLowerCase());
  if (!match?.[0]) return undefined;
  const [, firstDay, lastDay = firstDay, fromHour = 0, fromMinute = 0, toHour = 24, toMinute = 0] = match;
  const [from, to] = [60 * Number(fromHour) + Number(fromMinute), 60 * Number(toHour) + Number(toMinute)];
  const [first, last] = [DAYS.indexOf(firstDay ?? 'mon'), DAYS.indexOf(lastDay ?? 'mon')];
  if (from >= DAY_MINUTES || to > DAY_MINUTES || first < 0 || last < 0) return undefined;
  if (from === to) return new Refusal(`${text} ends as it begins. Write 00:00-24:00 for a whole day.`);
  return Array.from({ length: 1 + ((last - first + DAYS.length) % DAYS.length) }, (_, n) => ({
    flags: TIME.applies | TIME.or,
    duration: 0,
    start: FIRST_MONDAY + 60 * ((first + n) * DAY_MINUTES + from),
    period: firstDay ? DAYS.length * DAY_MINUTES : DAY_MINUTES,
    active: to > from ? to - from : to - from + DAY_MINUTES,
  }));
}

export const Hours = scalar({
  expected: 'days, hours in UTC or both, such as sat-sun, 22:00-06:00 or "mon-fri 09:00-17:00"',
  json: { type: 'string' },
  parse: parseHours,
});
