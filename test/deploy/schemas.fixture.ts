/** Checks objects against Kubernetes' schemas. Their validators miss unknown fields, which their types catch. */
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { runCommand } from '../../shared/linux/namespace.ts';
import { ROOT, TOOLS } from './tools.fixture.ts';

function modelPath({ apiVersion, kind }: any): string {
  const library = kind === 'ServiceMonitor' ? '@kubernetes-models/prometheus-operator' : 'kubernetes-models';
  return join(TOOLS, library, apiVersion, `${kind}.js`);
}

/** @throws on a wrong type or format. */
export async function checkValues(objects: readonly any[]): Promise<void> {
  for (const object of objects) new (await import(modelPath(object)))[object.kind](object).validate();
}

/** @throws on an unknown field, at any depth. */
export function checkFields(objects: readonly any[]): void {
  const folder = mkdtempSync(join(tmpdir(), 'mirrorball-schemas-'));
  const declarations = objects.map((object, n) => {
    const type = `import(${JSON.stringify(modelPath(object))}).I${object.kind}`;
    return `export const object${n}: ${type} = ${JSON.stringify(object, null, 1)};\n`;
  });
  const compilerOptions = { strict: true, noEmit: true, skipLibCheck: true, module: 'nodenext', types: [] };
  try {
    writeFileSync(join(folder, 'objects.mts'), declarations.join(''));
    writeFileSync(join(folder, 'tsconfig.json'), JSON.stringify({ compilerOptions }));
    runCommand([join(ROOT, 'node_modules/.bin/tsc'), '--project', folder]);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
