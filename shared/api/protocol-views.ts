/** The tables that protocols' own actors show. */
import { DSR_CACHE, DSR_NEIGHBORS } from './dsr.ts';
import { IDPR_VIEWS } from './idpr.ts';
import type { ProtocolView } from './view.ts';

/**
 * Each entry is the command `show PROTOCOL NAME` and the route `GET /v1/PROTOCOL/NAME`, which answers `{ NAME: rows }`.
 * The actors of its role give their rows with `answerViews`.
 */
export const PROTOCOL_VIEWS: readonly ProtocolView[] = [...IDPR_VIEWS, DSR_CACHE, DSR_NEIGHBORS];
