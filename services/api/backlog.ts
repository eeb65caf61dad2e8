import type { WatchEvent } from '../../shared/api/events.ts';

const ROUTE_ROOM = 2 << 20;
/** More, so that a flood of routes cannot crowd out the session event that explains it. */
const OTHER_ROOM = 3 << 20;

/** The lines that one watcher has yet to read. What does not fit is counted. */
export class Backlog {
  #text = '';
  #omitted = 0;

  add(event: WatchEvent): void {
    if (this.#text.length > (event.type === 'route' ? ROUTE_ROOM : OTHER_ROOM)) this.#omitted++;
    else this.#text += `${JSON.stringify(event)}\n`;
  }

  omit(count: number): void {
    this.#omitted += count;
  }

  take(): string {
    const omitted: WatchEvent = { time: new Date().toISOString(), type: 'omitted', count: this.#omitted };
    const text = this.#text + (this.#omitted > 0 ? `${JSON.stringify(omitted)}\n` : '');
    [this.#text, this.#omitted] = ['', 0];
    return text;
  }
}
