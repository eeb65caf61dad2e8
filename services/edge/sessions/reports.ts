/** Tells whoever watches, if anyone does, that a session came or went. */
import { channel } from 'node:diagnostics_channel';
import type { SessionEvent } from '../../../shared/api/events.ts';

const reports = channel('mirrorball:session');

export function reportSession(peer: string, change: SessionEvent['change'], reason: string | null): void {
  if (!reports.hasSubscribers) return;
  const time = new Date().toISOString();
  reports.publish({ time, type: 'session', change, peer, reason } satisfies SessionEvent);
}

/** Returns the function that stops the reports. */
export function onSessionReport(handler: (event: SessionEvent) => void): () => void {
  const listener = (event: unknown): void => handler(event as SessionEvent);
  reports.subscribe(listener);
  return () => reports.unsubscribe(listener);
}
