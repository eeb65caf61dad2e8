import { closeSync } from 'node:fs';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { pollReadable, systemCall, systemError } from '../libc.ts';
import { bind, LITTLE_ENDIAN, setOption, SOCK_CLOEXEC, SOCK_NONBLOCK, socket } from '../socket-options.ts';
import { dropByte } from '../socket-filter.ts';
import {
  decodeMessages,
  encodeMessage,
  explanationOf,
  HEADER_BYTES,
  NLM_F_DUMP,
  NLM_F_DUMP_INTR,
  NLM_F_REQUEST,
  NLMSG_DONE,
  NLMSG_ERROR,
  statusOf,
  TYPE_AT,
  type Message,
} from './message.ts';
import { ROUTE_AT, RTM_DELROUTE, RTM_NEWROUTE } from './rtnetlink.ts';

const AF_NETLINK = 16;
const NETLINK_ROUTE = 0;
const SOCK_RAW = 3;
/** `struct sockaddr_nl`. */
const SOCKADDR_BYTES = 12;
const GROUPS_AT = 8;
/** Twice what the kernel puts into one datagram. */
const DATAGRAM_BYTES = 1 << 16;
const DATAGRAMS_PER_TURN = 256;
const SOL_NETLINK = 270;
/** Errors do not quote the request, which saves room in the socket; and they say why in words. */
const NETLINK_CAP_ACK = 10;
const NETLINK_EXT_ACK = 11;
/** `recv` returns the length of the whole datagram. */
const MSG_TRUNC = 0x20;

const send = systemCall('long send(int, const void *, size_t, int)');
const recv = systemCall('long recv(int, void *, size_t, int)');

function errorOf(what: string, message: Message): NodeJS.ErrnoException {
  const [error, explanation] = [systemError(what, -statusOf(message)), explanationOf(message)];
  if (explanation) error.message += `: ${explanation}`;
  return error;
}

/** A route netlink socket that never blocks. Use one for notifications, and another for requests. */
export class NetlinkSocket {
  readonly #fd = socket(AF_NETLINK, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, NETLINK_ROUTE);
  readonly #buffer = new Uint8Array(DATAGRAM_BYTES);
  #poll: { close(): void } | undefined;
  #sequence = 0;

  /** `groups` is a mask of the multicast groups to join. @throws if the system refuses. */
  constructor(groups: number) {
    const address = new DataView(new ArrayBuffer(SOCKADDR_BYTES));
    address.setUint16(0, AF_NETLINK, LITTLE_ENDIAN);
    address.setUint32(GROUPS_AT, groups, LITTLE_ENDIAN);
    try {
      bind(this.#fd, new Uint8Array(address.buffer), SOCKADDR_BYTES);
    } catch (error) {
      this.close();
      throw error;
    }
    try {
      for (const option of [NETLINK_CAP_ACK, NETLINK_EXT_ACK]) setOption(this.#fd, SOL_NETLINK, option, 1);
    } catch {
      // Before Linux 4.12, an error is only a number.
    }
  }

  /** Notifications about routes of this protocol stay in the kernel, where they cannot overrun the socket. */
  ignoreRoutesOf(protocol: number): void {
    const lowByteOfType = TYPE_AT + (LITTLE_ENDIAN ? 0 : 1);
    dropByte(this.#fd, HEADER_BYTES + ROUTE_AT.protocol, protocol, lowByteOfType, [
      RTM_NEWROUTE,
      RTM_DELROUTE,
    ]);
  }

  /**
   * Carries out requests, which the kernel does before `send` returns, and gives those that failed.
   * @throws if more failed than the socket could report.
   */
  execute(requests: Uint8Array): { sequence: number; error: NodeJS.ErrnoException }[] {
    send(this.#fd, requests, requests.length, 0);
    const failures = [];
    try {
      for (let messages; (messages = this.#receive());) {
        for (const message of messages)
          failures.push({ sequence: message.sequence, error: errorOf('the request', message) });
      }
    } catch (error) {
      // ENOBUFS comes before the reports that did fit, which must not pass for those of the next requests.
      while (this.#receive());
      throw error;
    }
    return failures;
  }

  /** One request. @throws an error with a `code` if it fails. */
  request(type: number, flags: number, ...parts: readonly Uint8Array[]): void {
    const message = {
      type,
      flags: NLM_F_REQUEST | flags,
      sequence: ++this.#sequence,
      body: Buffer.concat(parts),
    };
    const [failure] = this.execute(encodeMessage(message));
    if (failure) throw failure.error;
  }

  /** Each body lasts until the next is visited. @throws if the dump fails, or may have gaps. */
  async dump(type: number, headerBytes: number, visit: (body: Uint8Array) => void): Promise<void> {
    const [flags, body] = [NLM_F_REQUEST | NLM_F_DUMP, new Uint8Array(headerBytes)];
    const request = encodeMessage({ type, flags, sequence: ++this.#sequence, body });
    send(this.#fd, request, request.length, 0);
    for (; ; await nextTurn()) {
      for (const message of this.#receive() ?? []) {
        if (message.flags & NLM_F_DUMP_INTR) throw new Error('the table changed while it was being read');
        if (message.type !== NLMSG_DONE && message.type !== NLMSG_ERROR) visit(message.body);
        else if (statusOf(message) < 0) throw errorOf('the dump', message);
        else return;
      }
    }
  }

  /**
   * `lost` is called when notifications were missed, mostly because they overran the socket. Those that were
   * still waiting are dropped, being older than whatever is dumped next.
   */
  listen(hear: (message: Message) => void, lost: () => void): void {
    const drain = (status: number): void => {
      let missed = false;
      if (status < 0) {
        this.#poll?.close();
        this.#poll = pollReadable(this.#fd, drain);
      }
      for (let left = DATAGRAMS_PER_TURN; left > 0 || missed; left--) {
        try {
          const messages = this.#receive();
          if (!messages) break;
          if (!missed) messages.forEach(hear);
        } catch {
          if (left < -DATAGRAMS_PER_TURN) break;
          missed = true;
        }
      }
      if (missed) lost();
    };
    this.#poll = pollReadable(this.#fd, drain);
  }

  close(): void {
    this.#poll?.close();
    closeSync(this.#fd);
  }

  /** Undefined if nothing is waiting. */
  #receive(): Message[] | undefined {
    try {
      const length = recv(this.#fd, this.#buffer, DATAGRAM_BYTES, MSG_TRUNC);
      if (length > DATAGRAM_BYTES) throw new RangeError(`a netlink datagram of ${length} bytes was cut off`);
      return decodeMessages(this.#buffer.subarray(0, length));
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === 'EAGAIN') return undefined;
      throw error;
    }
  }
}
