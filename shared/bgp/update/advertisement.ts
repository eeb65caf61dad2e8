/**
 * An advertisement is a set of attributes as some peers are sent it:
 *
 *     u16  the source of the path, which is never sent its own route
 *     u8   length of the next hop for MP_REACH_NLRI; 0 if the route travels in the NLRI field
 *          that next hop, then all other attributes in their wire form
 */
export const SOURCE_AT = 0;
export const MP_NEXT_HOP_LENGTH_AT = 2;
export const MP_NEXT_HOP_AT = 3;

export function attributesOf(advertisement: DataView, start: number): number {
  return start + MP_NEXT_HOP_AT + advertisement.getUint8(start + MP_NEXT_HOP_LENGTH_AT);
}
