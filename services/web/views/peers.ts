/** Every peer is fetched, filtered and sorted, but only one page of them is in the document. */
import { age } from '../../../shared/api/age.ts';
import { MAX_PAGE_SIZE, type PeerList } from '../../../shared/api/answers.ts';
import type { PeerView } from '../../../shared/bus/views.ts';
import { read } from '../api.ts';
import { badge, type Child, count, fill, html, panel } from '../dom.ts';
import { linkTo, type View } from '../view.ts';

const ROWS = 50;

interface Column {
  readonly title: string;
  /** What it is sorted by. Without one, the API's order holds, which is by address. */
  readonly value?: (peer: PeerView) => string | number;
  readonly cell: (peer: PeerView) => Child;
  readonly kind?: 'number' | 'prose';
}

function text(title: string, value: (peer: PeerView) => string | null): Column {
  return { title, kind: 'prose', value: (peer) => value(peer) ?? '', cell: value };
}

function routes(title: string, key: 'received' | 'accepted' | 'sent'): Column {
  const value = (peer: PeerView): number => peer.families.reduce((sum, family) => sum + family[key], 0);
  return { title, kind: 'number', value, cell: (peer) => count(value(peer)) };
}

const COLUMNS: readonly Column[] = [
  {
    title: 'Peer',
    cell: ({ address }) =>
      html('a', { id: `peer-${address}`, href: linkTo('routes', { peer: address }) }, address),
  },
  text('Name', (peer) => peer.name ?? peer.hostname),
  text('Group', (peer) => peer.group),
  { title: 'AS', kind: 'number', value: ({ asn }) => asn ?? 0, cell: ({ asn }) => String(asn ?? '') },
  {
    title: 'State',
    value: ({ state }) => state,
    cell: ({ state }) => badge(state === 'established' ? 'good' : 'warn', state),
  },
  { title: 'For', kind: 'number', value: ({ since }) => -Date.parse(since), cell: ({ since }) => age(since) },
  routes('Received', 'received'),
  routes('Accepted', 'accepted'),
  routes('Sent', 'sent'),
  { title: 'Flaps', kind: 'number', value: ({ flaps }) => flaps, cell: ({ flaps }) => count(flaps) },
  text('Last error', (peer) => peer.lastError),
];

function matches(peer: PeerView, words: readonly string[]): boolean {
  const { address, name, hostname, group, description, edge, state, asn, lastError } = peer;
  const all = [address, name, hostname, group, description, edge, state, asn, lastError]
    .join(' ')
    .toLowerCase();
  return words.every((word) => all.includes(word));
}

class PeerTable implements View {
  readonly element: HTMLElement;
  readonly #filter = html('input', { type: 'search', placeholder: 'Address, name, state or error' });
  readonly #table = html('table');
  readonly #range = html('span', { class: 'quiet spacer' });
  readonly #previous = html('button', { type: 'button' }, 'Previous');
  readonly #next = html('button', { type: 'button' }, 'Next');
  #peers: readonly PeerView[] = [];
  #sortedBy = COLUMNS[0]!;
  #descending = false;
  #page = 0;

  constructor() {
    this.#filter.addEventListener('input', () => this.#draw(0));
    this.#previous.addEventListener('click', () => this.#draw(this.#page - 1));
    this.#next.addEventListener('click', () => this.#draw(this.#page + 1));
    this.element = panel(
      'Peers',
      html(
        'div',
        { class: 'controls' },
        html('label', {}, 'Filter ', this.#filter),
        this.#range,
        this.#previous,
        this.#next,
      ),
      html('div', { class: 'scroller' }, this.#table),
    );
  }

  async refresh(): Promise<readonly string[]> {
    const pages: PeerList[] = [];
    do {
      const cursor = pages.at(-1)?.next;
      pages.push(
        await read<PeerList>('v1/peers', { limit: String(MAX_PAGE_SIZE), ...(cursor && { cursor }) }),
      );
    } while (pages.at(-1)!.next !== null);
    this.#peers = pages.flatMap((page) => page.peers);
    this.#draw(this.#page);
    return pages.flatMap((page) => page.unreachable);
  }

  #chosen(): PeerView[] {
    const words = this.#filter.value.toLowerCase().split(/\s+/);
    const found = this.#peers.filter((peer) => matches(peer, words));
    const { value } = this.#sortedBy;
    if (value) found.sort((a, b) => Number(value(a) > value(b)) - Number(value(a) < value(b)));
    return this.#descending ? found.reverse() : found;
  }

  #heading(column: Column, index: number): HTMLElement {
    const button = html('button', { type: 'button', id: `sort-${index}` }, column.title);
    button.addEventListener('click', () => {
      this.#descending = column === this.#sortedBy ? !this.#descending : column.kind === 'number';
      this.#sortedBy = column;
      this.#draw(0);
    });
    const order = column !== this.#sortedBy ? 'none' : this.#descending ? 'descending' : 'ascending';
    return html('th', { scope: 'col', class: column.kind ?? '', 'aria-sort': order }, button);
  }

  #draw(page: number): void {
    const found = this.#chosen();
    const lastPage = Math.max(0, Math.ceil(found.length / ROWS) - 1);
    this.#page = Math.max(0, Math.min(page, lastPage));
    const first = this.#page * ROWS;
    const rows = found
      .slice(first, first + ROWS)
      .map((peer) =>
        html('tr', {}, ...COLUMNS.map(({ kind = '', cell }) => html('td', { class: kind }, cell(peer)))),
      );
    const headings = COLUMNS.map((column, index) => this.#heading(column, index));
    fill(this.#table, html('thead', {}, html('tr', {}, ...headings)), html('tbody', {}, ...rows));
    fill(
      this.#range,
      rows.length > 0
        ? `${count(first + 1)}–${count(first + rows.length)} of ${count(found.length)}`
        : 'No peers',
    );
    // A button that is really disabled would lose the keyboard's focus.
    this.#previous.ariaDisabled = String(this.#page === 0);
    this.#next.ariaDisabled = String(this.#page === lastPage);
  }
}

export function peers(): View {
  return new PeerTable();
}
