/** Error codes and subcodes (ISO 10747 §6.4, IDRP for IP §5.12). */

/** `header` is never sent: such a PDU is only discarded (§7.20.1). */
export const CODE = { header: 0, open: 1, update: 2, holdTimer: 3, fsm: 4, refresh: 5 } as const;

/** Each in the order of its subcodes, from 1. */
const SUBCODES = {
  open: [
    'Unsupported_Version_Number',
    'Bad_Max_PDU_Size',
    'Bad_Peer_RD',
    'Unsupported_Authentication_Code',
    'Authentication_Failure',
    'Bad_RIB-AttsSet',
    'RDC_Mismatch',
    'Unacceptable_Hold_Time',
    'Unsupported_Optional_Parameter',
  ],
  update: [
    'Malformed_Attribute_List',
    'Unrecognized_Well-known_Attribute',
    'Missing_Well-known_Attribute',
    'Attribute_Flags_Error',
    'Attribute_Length_Error',
    'RD_Routeing_Loop',
    'Invalid_NEXT_HOP_Attribute',
    'Optional_Attribute_Error',
    'Invalid_Reachability_Information',
    'Misconfigured_RDCs',
    'Malformed_NLRI',
    'Duplicated_Attributes',
    'Illegal_RD_Path_Segment',
  ],
  refresh: ['Invalid_OpCode', 'Unsupported_RIB-Atts'],
} as const;

const CODE_NAMES = [
  '',
  'OPEN_PDU_Error',
  'UPDATE_PDU_Error',
  'Hold_Timer_Expired',
  'FSM_Error',
  'RIB_REFRESH_PDU_Error',
];
const NAMES_BY_CODE = new Map<number, readonly string[]>([
  [CODE.open, SUBCODES.open],
  [CODE.update, SUBCODES.update],
  [CODE.refresh, SUBCODES.refresh],
]);

/** All that the parsers throw for bad input. */
export class IdrpError extends Error {
  readonly code: number;
  readonly subcode: number;
  readonly data: Uint8Array;

  constructor(code: number, subcode: number, message: string, data: ArrayLike<number> = []) {
    super(message);
    this.code = code;
    this.subcode = subcode;
    this.data = Uint8Array.from(data);
  }
}

export function headerError(message: string): IdrpError {
  return new IdrpError(CODE.header, 0, message);
}

export function pduError<Kind extends keyof typeof SUBCODES>(
  kind: Kind,
  name: (typeof SUBCODES)[Kind][number],
  message: string,
  data?: ArrayLike<number>,
): IdrpError {
  return new IdrpError(CODE[kind], NAMES_BY_CODE.get(CODE[kind])!.indexOf(name) + 1, message, data);
}

export function nameError(code: number, subcode: number): string {
  return NAMES_BY_CODE.get(code)?.[subcode - 1] ?? (CODE_NAMES[code] || `error ${code}/${subcode}`);
}
