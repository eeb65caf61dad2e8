/** What the route side of an edge needs in order to serve IDRP peers too. `shared/interworking` provides it. */
import type { AttributeAccess } from '../../policy/access.ts';
import type { Application } from '../../policy/changes.ts';
import type { Stage } from '../../policy/draft.ts';
import type { KeyedStage, Policies } from '../../policy/policies.ts';
import type { Family } from '../../net/family.ts';
import type { EstablishedPeer } from '../exchange.ts';
import type { UpdateWriter } from '../update/update-writer.ts';
import type { AdjRibIn } from './adj-rib-in.ts';
import type { ExportProfile } from './export-profile.ts';
import type { Exporter } from './export.ts';
import type { AttributesView } from './path-view.ts';
import type { Peering } from './peering.ts';

export type MessageWriter = Pick<UpdateWriter, keyof UpdateWriter>;
export type RouteExporter = Pick<Exporter, keyof Exporter>;

export interface UpdateReceiver {
  /** Returns the family if the message is its End-of-RIB. */
  receive(bytes: DataView, start: number, end: number): Family | undefined;
  firstPrefix(bytes: DataView): string | undefined;
}

/** How an update group is spoken to, if not in BGP. An advertisement still starts with its source. */
export interface Dialect {
  readonly writer: MessageWriter;
  /** Any of these may be empty. */
  readonly endOfRib: Uint8Array;
  readonly beginOfRefresh: Uint8Array;
  readonly endOfRefresh: Uint8Array;
  exporter(profile: ExportProfile): RouteExporter;
  roomForPrefix(advertisementBytes: number): number;
  /** Whether the next best path is tried, after this one was not sent. */
  passesOver(set: DataView, start: number): boolean;
  unpaced(set: DataView, start: number): boolean;
  describe(advertisement: DataView, start: number, end: number): AttributesView;
}

/** For one configuration. */
export interface Interworking {
  /** Equal where the stages below do the same. */
  readonly key: string;
  readonly access: AttributeAccess;
  /** How many paths of a prefix IDRP peers need. */
  readonly depth: number;
  /** For BGP peers: refuses what has been through our confederations, and lets IDRP routes out, if any may go. */
  readonly loops: Stage;
  toBgp(policies: Policies, application: Application): KeyedStage | undefined;
  /** For IDRP peers. `shared` are the stages that BGP peers have too. */
  importStages(peering: Peering, shared: { policy?: Stage; resolution?: Stage }): Stage[];
  exportProfile(peering: Peering, application: Application, asBgp: ExportProfile): ExportProfile;
  receiver(peer: EstablishedPeer, ribs: readonly (AdjRibIn | undefined)[]): UpdateReceiver;
}
