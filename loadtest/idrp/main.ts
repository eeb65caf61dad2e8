/** The benchmark of docs/idrp.md. It runs from source, after a build, and needs root. */
import { whyNoNamespaces } from '../../shared/linux/namespace.ts';
import { awaitRoutes, crossLink } from './transfer.ts';

const [first = '100000', second] = process.argv.slice(2);

if (first === 'await') await awaitRoutes(Number(second));
else if (!/^[1-9]\d{0,5}$/.test(first)) {
  console.error('Usage: npx node loadtest/idrp/main.ts [ROUTES]');
  process.exitCode = 2;
} else {
  const obstacle = whyNoNamespaces();
  if (obstacle) throw new Error(obstacle);
  for (const percent of [0, 10]) {
    const { seconds, dropped, wrong } = await crossLink(Number(first), percent);
    console.log(
      `${percent}% loss: ${first} routes in ${seconds.toFixed(1)} s, ${dropped} packets dropped, ${wrong} routes wrong`,
    );
    if (wrong > 0) process.exitCode = 1;
  }
}
