/** Classic BPF filters, which spare a process the packets and messages that it would only throw away. */
import { addressOf } from './libc.ts';
import { LITTLE_ENDIAN, setOption } from './socket-options.ts';

const SOL_SOCKET = 1;
const SO_ATTACH_FILTER = 26;
const LOAD_BYTE = 0x30;
const JUMP_IF_EQUAL = 0x15;
const RETURN = 0x06;
/** `struct sock_fprog`, and each `struct sock_filter` that it points to. */
const PROGRAM_BYTES = 16;
const INSTRUCTION_BYTES = 8;

type Instruction = readonly [code: number, value: number, skipIfTrue?: number, skipIfFalse?: number];

const KEEP: Instruction = [RETURN, 0xffff_ffff];
const DROP: Instruction = [RETURN, 0];

function attach(fd: number, instructions: readonly Instruction[]): void {
  const view = new DataView(new ArrayBuffer(PROGRAM_BYTES + INSTRUCTION_BYTES * instructions.length));
  const bytes = new Uint8Array(view.buffer);
  view.setUint16(0, instructions.length, LITTLE_ENDIAN);
  view.setBigUint64(8, BigInt(addressOf(bytes) + PROGRAM_BYTES), LITTLE_ENDIAN);
  for (const [n, [code, value, skipIfTrue = 0, skipIfFalse = 0]] of instructions.entries()) {
    const at = PROGRAM_BYTES + INSTRUCTION_BYTES * n;
    view.setUint16(at, code, LITTLE_ENDIAN);
    bytes.set([skipIfTrue, skipIfFalse], at + 2);
    view.setUint32(at + 4, value, LITTLE_ENDIAN);
  }
  setOption(fd, SOL_SOCKET, SO_ATTACH_FILTER, bytes.subarray(0, PROGRAM_BYTES));
}

export function keepOnlyByte(fd: number, at: number, value: number): void {
  attach(fd, [[LOAD_BYTE, at], [JUMP_IF_EQUAL, value, 0, 1], KEEP, DROP]);
}

/** Drops what has the byte `value` at `at`, and one of the two `kinds` at `kindAt`. */
export function dropByte(
  fd: number,
  at: number,
  value: number,
  kindAt: number,
  kinds: readonly [number, number],
): void {
  attach(fd, [
    [LOAD_BYTE, kindAt],
    [JUMP_IF_EQUAL, kinds[0], 1, 0],
    [JUMP_IF_EQUAL, kinds[1], 0, 2],
    [LOAD_BYTE, at],
    [JUMP_IF_EQUAL, value, 1, 0],
    KEEP,
    DROP,
  ]);
}
