/** The UPDATE PDU (ISO 10747 §6.3, IDRP for IP §5.2 and §5.9). */
import type { Membership } from '../config/idrp-model.ts';
import { viewOf } from '../net/bytes.ts';
import { formatRdi } from '../net/domain-identifier.ts';
import { type Family, familyOf, IPV4_UNICAST, keyEnd } from '../net/family.ts';
import { type Attributes, decodeAttributes, quoteAttribute } from './attributes.ts';
import { entryFault, identifiersOf, type Neighbor } from './confederations.ts';
import { type IdrpError, pduError } from './error.ts';
import { encodeRdis, PduReader } from './fields.ts';
import { encodeRdPath, firstRepeated } from './rd-path.ts';

/** Well-formed prefixes of one family, side by side. */
export interface Nlri {
  readonly family: Family;
  readonly prefixes: DataView;
}

export interface Update {
  readonly withdrawn: readonly Nlri[];
  /** Undefined if it only withdraws. */
  readonly attributes: Attributes | undefined;
  readonly reachable: readonly Nlri[];
}

function malformedNlri(): IdrpError {
  return pduError('update', 'Malformed_NLRI', 'the NLRI does not fit its length');
}

/** None if the family is not IPv4 or IPv6. */
function readNlri(fields: PduReader): Nlri[] {
  const family = familyOf(fields.number(2), IPV4_UNICAST.safi);
  const prefixes = viewOf(fields.bytes(fields.number(2)));
  if (!family) return [];
  let at = 0;
  for (; at < prefixes.byteLength; at = keyEnd(family, prefixes, at)) {
    if (family.keyBits(prefixes, at) < 0)
      throw pduError(
        'update',
        'Invalid_Reachability_Information',
        `a prefix of ${family.name} has length ${prefixes.getUint8(at)}`,
      );
  }
  if (at > prefixes.byteLength) throw malformedNlri();
  return [{ family, prefixes }];
}

/** The result shares the bytes. @throws IdrpError */
export function decodeUpdate(body: Uint8Array): Update {
  let malformed = malformedNlri;
  const fields = new PduReader(body, () => malformed());
  const [withdrawn, reachable]: [Nlri[], Nlri[]] = [[], []];
  for (let count = fields.number(2); count > 0; count--) withdrawn.push(...readNlri(fields));
  malformed = () =>
    pduError('update', 'Malformed_Attribute_List', 'the attributes run past the end of the PDU');
  const list = fields.bytes(fields.number(2));
  const attributes = list.length > 0 || fields.more ? decodeAttributes(list) : undefined;
  malformed = malformedNlri;
  while (fields.more) reachable.push(...readNlri(fields));
  return { withdrawn, attributes, reachable };
}

/** The checks of §7.20.3 that depend on who we and the sender are. @throws IdrpError */
export function checkAttributes(attributes: Attributes, local: Membership, sender: Neighbor): void {
  const { path, include, exclude } = attributes;
  const ours = identifiersOf(local);
  const repeated = firstRepeated(path);
  if (repeated) {
    const data = Buffer.concat([encodeRdis([repeated]), encodeRdPath(path)]);
    throw pduError('update', 'RD_Routeing_Loop', `RD_PATH has ${formatRdi(repeated)} twice`, data);
  }
  if (exclude?.some((rdi) => ours.includes(rdi)))
    throw pduError(
      'update',
      'Malformed_Attribute_List',
      'DIST_LIST_EXCL names us',
      quoteAttribute(attributes, 'exclude'),
    );
  // §7.12.5 lets an empty list stand for a route that is used here, and not passed on.
  if (include?.length && !include.some((rdi) => ours.includes(rdi)))
    throw pduError(
      'update',
      'Malformed_Attribute_List',
      'DIST_LIST_INCL does not name us',
      quoteAttribute(attributes, 'include'),
    );
  const fault = entryFault(path, local, sender.confederations);
  if (fault) throw pduError('update', 'Misconfigured_RDCs', fault);
}
