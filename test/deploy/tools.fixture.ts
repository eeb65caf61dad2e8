/** The tools that `.ci/tools/install` fetches, and the chart as helm renders it. */
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseAllDocuments } from 'yaml';
import { runCommand } from '../../shared/linux/namespace.ts';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const CHART = join(ROOT, 'deploy/helm/mirrorball');
export const EXAMPLES = join(ROOT, 'deploy/helm/examples');
export const TOOLS = join(ROOT, '.ci/tools/node_modules');
export const PROGRAMS = join(TOOLS, '.conda/bin');
export const HELM = join(PROGRAMS, 'helm');

export const whyNoTools = existsSync(HELM) ? null : 'run .ci/tools/install first';

export function parseObjects(text: string): any[] {
  return parseAllDocuments(text)
    .map((document) => {
      if (document.errors.length > 0) throw document.errors[0];
      return document.toJS();
    })
    .filter(Boolean);
}

/** The objects of a release, with `values` laid over those of an example. */
export function render(values: object = {}, example?: string, release = 'rr'): any[] {
  const files = example ? ['--values', join(EXAMPLES, example, 'values.yaml')] : [];
  const words = ['template', release, CHART, '--namespace', 'routing', ...files, '--values', '-'];
  return parseObjects(runCommand([HELM, ...words], JSON.stringify(values)));
}

export function find(objects: any[], kind: string, suffix: string): any {
  return objects.find((object) => object.kind === kind && object.metadata.name.endsWith(suffix));
}
