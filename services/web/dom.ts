/** Builds elements. A string always becomes a text node, so nothing that a peer says can become markup. */
import { printable } from '../../shared/telemetry/printable.ts';

export type Child = Node | string | null;
type Attributes = Readonly<Record<string, string | number>>;

function nodes(children: readonly Child[]): (Node | string)[] {
  return children
    .filter((child) => child !== null)
    .map((child) => (typeof child === 'string' ? printable(child) : child));
}

function dress<Made extends Element>(
  element: Made,
  attributes: Attributes,
  children: readonly Child[],
): Made {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  element.append(...nodes(children));
  return element;
}

export function html<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  attributes: Attributes = {},
  ...children: readonly Child[]
): HTMLElementTagNameMap[Tag] {
  return dress(document.createElement(tag), attributes, children);
}

export function svg(
  tag: keyof SVGElementTagNameMap,
  attributes: Attributes,
  ...children: readonly Child[]
): SVGElement {
  return dress(document.createElementNS('http://www.w3.org/2000/svg', tag), attributes, children);
}

/** Replaces the children. The focus goes to the new element with the same id, so a refresh does not lose it. */
export function fill(parent: Element, ...children: readonly Child[]): void {
  const focused = parent.contains(document.activeElement) ? document.activeElement?.id : undefined;
  parent.replaceChildren(...nodes(children));
  if (focused) document.getElementById(focused)?.focus({ preventScroll: true });
}

export function panel(title: string, ...children: readonly Child[]): HTMLElement {
  return html('section', { class: 'panel' }, html('h2', {}, title), ...children);
}

export type Tone = 'good' | 'warn' | 'bad' | 'quiet';

export function badge(tone: Tone, text: string): HTMLElement {
  return html('span', { class: `badge ${tone}` }, text);
}

export function note(text: string): HTMLElement {
  return html('p', { class: 'quiet' }, text);
}

export function count(value: number): string {
  return value.toLocaleString('en-US');
}

export function counted(value: number, one: string, many: string): string {
  return `${count(value)} ${value === 1 ? one : many}`;
}
