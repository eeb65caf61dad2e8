/** The benchmark of docs/idpr.md: `npx node loadtest/idpr/main.ts [DOMAINS]`. It fails if a median is 50 ms or more. */
import type { SourcePolicy } from '../../shared/config/idpr-model.ts';
import { plainWish } from '../../shared/idpr/pcp/wishes.ts';
import { servicesOf } from '../../shared/idpr/routes/codec.ts';
import { generate } from '../../shared/idpr/routes/generator.ts';
import { Graph } from '../../shared/idpr/routes/graph.ts';
import { seededRandom } from '../../shared/net/random.ts';
import { generateInternetwork } from './internetwork.ts';

const REQUESTS = 200;
const TARGET_MS = 50;
/** Noon. */
const SECONDS = 43_200;

const count = Number(process.argv[2] ?? 10_000);
if (!(Number.isInteger(count) && count >= 100 && count <= 0xffff))
  throw new Error('Give from 100 to 65535 domains.');
const random = seededRandom(1);
const anyDomain = (): number => 1 + Math.floor(random() * count);
const hubs = (most: number): number[] => [
  ...new Set(Array.from({ length: most }, () => 1 + Math.floor(random() * 100))),
];

const KINDS: Readonly<Record<string, () => Partial<SourcePolicy>>> = {
  'fewest domains': () => ({}),
  'least delay': () => ({ optimize: ['delay'] }),
  'most bandwidth': () => ({ optimize: ['bandwidth'] }),
  'least cost within limits': () => ({ optimize: ['cost'], limits: { delay: 100, bandwidth: 1e9 } }),
  'avoid and exclude': () => ({ avoid: hubs(10), exclude: hubs(10).map((domain) => domain + 100) }),
  'require a domain': () => ({ require: [anyDomain()] }),
};

const graph = new Graph(generateInternetwork(count, SECONDS, random).domains);
const rows = Object.entries(KINDS).map(([kind, policyOf]) => {
  const times: number[] = [];
  let [found, givenUp] = [0, 0];
  const before = process.cpuUsage();
  while (times.length < REQUESTS) {
    const [origin, domain] = [anyDomain(), anyDomain()];
    if (origin === domain) continue;
    const { limits = {}, optimize = [], ...preferences } = policyOf();
    const plain = plainWish({ domain: origin, hostSet: 0 }, { domain, proxy: domain });
    const services = servicesOf({ limits, optimize, lifetime: { minutes: 60, messages: 1000, bytes: 1e6 } });
    const wish = { ...plain, services, preferences: { ...plain.preferences, ...preferences } };
    const start = performance.now();
    const { routes, exhausted } = generate(
      { graph, wish, origin, exits: graph.exits(origin, 1), seconds: SECONDS },
      1,
    );
    times.push(performance.now() - start);
    found += routes.length;
    givenUp += Number(exhausted);
  }
  times.sort((a, b) => a - b);
  const at = (share: number): number => Number(times[Math.floor(share * REQUESTS)]!.toFixed(1));
  const { user, system } = process.cpuUsage(before);
  return {
    kind,
    medianMs: at(0.5),
    p99Ms: at(0.99),
    meanCpuMs: Math.round((user + system) / REQUESTS / 100) / 10,
    found,
    givenUp,
  };
});

console.log(`${count} domains, ${REQUESTS} requests of each kind`);
console.table(rows);
if (rows.some(({ medianMs }) => medianMs >= TARGET_MS)) process.exitCode = 1;
