/** One HTML file that needs nothing else. */
import { escapeHtml } from './plot.ts';
import type { Column } from './summary.ts';

const STYLE = `
:root { color-scheme: light dark; font: 15px/1.5 system-ui, sans-serif }
body { max-width: 70rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere }
h1 { margin-bottom: 0 } h2 { margin-top: 2.5rem }
.passed, .failed { padding: .5rem .8rem; border-left: 4px solid #009e73; background: #009e7318; white-space: pre-wrap }
.failed { border-color: #d55e00; background: #d55e0018 }
.scroll { overflow-x: auto }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; white-space: nowrap }
th, td { padding: .25rem .7rem; text-align: left; border-bottom: 1px solid #8884 }
th { font-size: .75rem; opacity: .7 } .right { text-align: right }
.plots { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(26rem, 100%), 1fr)); gap: 1.5rem 2rem }
figure { margin: 0 } figcaption { font-weight: 600 }
text { font-size: 11px; fill: currentColor; opacity: .75 }
polyline, .legend path { fill: none; stroke-width: 2; stroke-linejoin: round }
.grid { stroke: #8883 } .mark { stroke: #888; stroke-dasharray: 2 3 }
.legend { margin: 0; font-size: .8rem } .legend span { white-space: nowrap; margin-right: .6rem }
.legend svg { width: 16px; margin-right: .3rem }`;

export function element(tag: string, text: string, className = ''): string {
  return `<${tag}${className && ` class="${className}"`}>${escapeHtml(text)}</${tag}>`;
}

export function table<Row>(columns: readonly Column<Row>[], rows: readonly Row[]): string {
  const head = columns.map(({ title, align }) => element('th', title, align));
  const body = rows.map((row) => columns.map(({ cell, align }) => element('td', cell(row) ?? '-', align)));
  const lines = [head, ...body].map((cells) => `<tr>${cells.join('')}</tr>`);
  return rows.length > 0 ? `<div class="scroll"><table>${lines.join('\n')}</table></div>` : '';
}

export function plots(figures: readonly string[]): string {
  return `<div class="plots">${figures.join('\n')}</div>`;
}

export function htmlPage(title: string, parts: readonly string[]): string {
  return [
    '<!doctype html><html lang="en"><meta charset="utf-8">',
    '<meta name="viewport" content="width=device-width, initial-scale=1">',
    `<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">`,
    element('title', title),
    `<style>${STYLE}</style>`,
    element('h1', title),
    ...parts,
    '</html>\n',
  ].join('\n');
}
