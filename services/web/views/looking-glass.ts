import type { RouteList } from '../../../shared/api/answers.ts';
import type { ExplainedPath, Explanation } from '../../../shared/api/explanation.ts';
import { pathName, storyOf } from '../../../shared/api/path-words.ts';
import { read } from '../api.ts';
import { badge, type Child, counted, fill, html, note, panel } from '../dom.ts';
import { linkTo, type View } from '../view.ts';

const SHOWN_PATHS = 200;
const EXAMPLES = 12;
const TONES = { best: 'good', lost: 'warn', refused: 'bad', pending: 'quiet' } as const;

function pathCard(path: ExplainedPath, peer: string | null): HTMLElement {
  const story = storyOf(path, peer).flatMap(([label, text]) => [html('dt', {}, label), html('dd', {}, text)]);
  return html(
    'article',
    { class: `panel path ${path.status}` },
    html('h3', {}, badge(TONES[path.status], path.status), ` from ${pathName(path)}`),
    html('dl', {}, ...story),
  );
}

function prefixLink(target: string, peer: string): HTMLElement {
  return html('a', { id: `prefix-${target}`, href: linkTo('routes', { target, peer }) }, target);
}

function explained(
  { prefix, peer, paths, unusedMoreSpecific: unused }: Explanation,
  target: string,
): Child[] {
  if (prefix === null) return [note(`No peer announces a route for ${target}.`)];
  return [
    html('h2', { class: 'subject' }, `${prefix} has ${counted(paths.length, 'path', 'paths')}`),
    unused
      ? html('p', {}, prefixLink(unused, peer ?? ''), ' is more specific, but has no usable path.')
      : null,
    ...paths.slice(0, SHOWN_PATHS).map((path) => pathCard(path, peer)),
    paths.length > SHOWN_PATHS
      ? note(`These are the first ${SHOWN_PATHS}. "mirrorball explain" prints them all.`)
      : null,
  ];
}

async function examples(peer: string): Promise<HTMLElement> {
  const path = peer ? `v1/peers/${encodeURIComponent(peer)}/routes/received` : 'v1/routes';
  const { routes } = await read<RouteList>(path, { limit: String(EXAMPLES) });
  const links = routes.map(({ prefix }) => prefixLink(prefix, peer));
  const list = links.length > 0 ? html('p', { class: 'examples' }, ...links) : note('There are none.');
  return panel(peer ? `Some routes from ${peer}` : 'Some routes', list);
}

function searchForm(target: string, peer: string): HTMLElement {
  const targetField = html('input', {
    id: 'target',
    value: target,
    placeholder: '192.0.2.1 or 2001:db8::/32',
    spellcheck: 'false',
  });
  const peerField = html('input', { id: 'peer', value: peer, placeholder: 'Optional', spellcheck: 'false' });
  const form = html(
    'form',
    { class: 'controls' },
    html('label', {}, 'Prefix or address ', targetField),
    html('label', {}, 'As sent to peer ', peerField),
    html('button', { id: 'explain', class: 'primary' }, 'Explain'),
  );
  form.addEventListener('submit', (event) => {
    event.preventDefault();
    location.hash = linkTo('routes', { target: targetField.value.trim(), peer: peerField.value.trim() });
  });
  return form;
}

export function lookingGlass(parameters: URLSearchParams): View {
  const [target, peer] = [parameters.get('target') ?? '', parameters.get('peer') ?? ''];
  const result = html('div', { class: 'stack' });
  return {
    element: html('div', { class: 'stack' }, panel('Looking glass', searchForm(target, peer)), result),
    async refresh() {
      if (target === '') {
        fill(result, await examples(peer));
        return [];
      }
      const query = { [target.includes('/') ? 'prefix' : 'address']: target, ...(peer && { peer }) };
      const explanation = await read<Explanation>('v1/explanation', query);
      fill(result, ...explained(explanation, target));
      return explanation.unreachable;
    },
  };
}
