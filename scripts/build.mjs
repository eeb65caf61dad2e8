// Bundles the command and the actors into dist/. Each actor loads only the chunks that it uses.
import { chmodSync, cpSync, rmSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
rmSync('dist', { recursive: true, force: true });
await build({
  entryPoints: { mirrorball: 'services/main.ts' },
  outdir: 'dist',
  bundle: true,
  splitting: true,
  format: 'esm',
  platform: 'node',
  target: 'node20',
  // Inlines named constants into the hot loops, and keeps names for stack traces and profiles.
  minifySyntax: true,
  external: ['koffi', 'msgpackr-extract'],
  banner: {
    js: "import { createRequire as bundleRequire } from 'node:module'; const require = bundleRequire(import.meta.url);",
  },
  logLevel: 'warning',
});
await build({
  entryPoints: ['index.html', 'icon.svg', 'page.ts', 'page.css'].map((file) => `services/web/${file}`),
  outdir: 'dist/web',
  bundle: true,
  minify: true,
  format: 'esm',
  loader: { '.html': 'copy', '.svg': 'copy' },
  logLevel: 'warning',
});
cpSync('lab/labs', 'dist/labs', { recursive: true });
chmodSync('dist/mirrorball.js', 0o755);
