/** The benchmarks of docs/forwarding.md. They run from source, after a build; all but `compression` need root. */
import { whyNoNamespaces } from '../../shared/linux/namespace.ts';
import { measureCompression } from './compression.ts';
import { measurePackets, sendPackets } from './packets.ts';
import { feedRoutes, measureRoutes } from './routes.ts';

const [what, first, second, third] = process.argv.slice(2);
const obstacle = what === 'routes' || what === 'packets' ? whyNoNamespaces() : null;

if (obstacle) throw new Error(obstacle);
if (what === 'routes') await measureRoutes(Number(first ?? 1_000_000));
else if (what === 'packets') await measurePackets();
else if (what === 'compression' && first) await measureCompression(first);
else if (what === 'feed') await feedRoutes(Number(first));
else if (what === 'send')
  await sendPackets(first === 'sdrp' ? first : 'plain', Number(second), Number(third));
else {
  console.error(
    'Usage: npx node loadtest/forwarding/main.ts routes [COUNT] | packets | compression MRT-FILE',
  );
  process.exitCode = 2;
}
