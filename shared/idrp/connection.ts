/** The state machine of one BIS-BIS connection (ISO 10747 §7.6). Its owner calls `tick` at `deadline`. */
import { MIN_PDU_SIZE } from '../config/idrp-model.ts';
import { type ConnectionPort, type State, STATES, type Terms } from './connection-terms.ts';
import { CODE, IdrpError, nameError } from './error.ts';
import { checkOpen, decodeOpen, encodeOpen } from './open.ts';
import {
  decodeHeader,
  decodeRefresh,
  encodeError,
  encodePdu,
  type Header,
  HEADER_AT,
  HEADER_BYTES,
  REFRESH,
  TYPE,
  writeFlow,
} from './pdu.ts';
import { Transfer } from './transfer.ts';
import { following } from './windows.ts';

const CEASE = encodePdu(TYPE.cease);
const KEEPALIVE = encodePdu(TYPE.keepalive);
/** OPEN is repeated so many times, and for longer than the peer may be in CLOSE-WAIT (§7.6.1.2). */
const OPEN_REPEATS = 10;

export class Connection {
  state: State = 'closed';
  /** A change to what OPEN settles must follow a `stop`. */
  terms: Terms;
  readonly #port: ConnectionPort;
  /** Of our OPEN; without a connection, the last that was used. */
  #sequence: number;
  #transfer: Transfer | undefined;
  #activeFrom = Infinity;
  /** Outside ESTABLISHED: when to open, to repeat the OPEN, or to leave CLOSE-WAIT. */
  #timerAt = Infinity;
  #opensLeft = 0;
  /** The sequence number of the peer's OPEN, or 0. */
  #lastOpen = 0;

  /** The first OPEN has the sequence number after `lastSequence`. */
  constructor(terms: Terms, port: ConnectionPort, lastSequence: number) {
    this.terms = terms;
    this.#port = port;
    this.#sequence = lastSequence;
  }

  get deadline(): number {
    return this.state === 'established' ? this.#transfer!.deadline : this.#timerAt;
  }

  get queuedBytes(): number {
    return this.#transfer?.outgoing.queuedBytes ?? 0;
  }

  /** From `at` until `stop`, it connects again after each close. */
  start(at: number): void {
    if (this.#activeFrom !== Infinity) return;
    this.#activeFrom = at;
    if (this.state === 'closed') this.#timerAt = at;
  }

  stop(reason: string, now: number): void {
    this.#activeFrom = Infinity;
    if (this.state !== 'closed' && this.state !== 'close-wait') this.#deactivate(reason, now);
  }

  /** Queues whole UPDATE and RIB REFRESH PDUs, which are not changed. */
  write(pdus: Uint8Array): void {
    if (this.state === 'established') this.#transfer!.outgoing.enqueue(pdus);
  }

  tick(now: number): void {
    if (now < this.deadline) return;
    if (this.state === 'established') return this.#pump(this.#transfer!, now);
    if (this.state === 'close-wait') return this.#close('closed', now);
    if (this.state !== 'closed')
      return this.#opensLeft-- > 0 ? this.#sendOpen(now) : this.#deactivate('the peer does not answer', now);
    this.#timerAt = Infinity;
    if (now < this.#activeFrom) this.#timerAt = this.#activeFrom;
    else if (!this.terms.passive) {
      this.#begin();
      this.#sendOpen(now);
    }
  }

  /** The PDU is not kept. */
  receive(pdu: Uint8Array, now: number): void {
    try {
      const header = decodeHeader(pdu, this.terms.open.maxPduSize);
      if (this.terms.validation.accepts(pdu)) this.#take(header, pdu, now);
      else this.#port.discarded('validation', 'its validation pattern is wrong: compare the passwords');
    } catch (error) {
      if (!(error instanceof IdrpError)) throw error;
      if (error.code === CODE.header) this.#port.discarded('header', error.message);
      else if (this.state === 'closed') this.#port.discarded('open', error.message);
      else this.#fail(error, now);
    }
  }

  #take(header: Header, pdu: Uint8Array, now: number): void {
    const { type } = header;
    const { state } = this;
    if (state === 'closed' && (type !== TYPE.open || now < this.#activeFrom))
      return this.#port.discarded('closed', 'there is no connection');
    if (type === TYPE.error || type === TYPE.cease) return this.#ended(type, pdu, now);
    if (state === 'close-wait') {
      this.#timerAt = now + this.terms.closeWaitMs;
      return this.#send(CEASE);
    }
    if (state !== 'established') {
      if (type === TYPE.open) return this.#opened(header, pdu, now);
      if (state === 'open-sent' || header.acknowledgement !== this.#sequence) throw this.#unexpected(type);
      this.#establish(header, now);
    }
    this.#admit(this.#transfer!, header, pdu, now);
  }

  #ended(type: number, pdu: Uint8Array, now: number): void {
    const waited = this.state === 'close-wait';
    if (!waited || type === TYPE.error) this.#send(CEASE);
    this.#close('closed', now);
    if (!waited)
      this.#port.closed(
        `the peer sent ${type === TYPE.cease ? 'CEASE' : nameError(pdu[HEADER_BYTES]!, pdu[HEADER_BYTES + 1]!)}`,
      );
  }

  #opened(header: Header, pdu: Uint8Array, now: number): void {
    const { open: ours, peerDomain, credit } = this.terms;
    // An error in the OPEN acknowledges it (§7.6.1.2 d).
    this.#lastOpen = header.sequence;
    const theirs = decodeOpen(pdu.subarray(HEADER_BYTES));
    const answered = this.state !== 'closed' && header.acknowledgement === this.#sequence;
    checkOpen(theirs, ours, peerDomain);
    if (this.state === 'closed') this.#begin();
    this.#transfer = new Transfer(theirs, ours, { theirs: header.sequence, ours: this.#sequence }, credit);
    this.#transfer.outgoing.acknowledge({ ...header, acknowledgement: this.#sequence }, now);
    if (answered) return this.#establish(header, now);
    this.state = 'open-rcvd';
    this.#sendOpen(now);
  }

  #establish(header: Header, now: number): void {
    const transfer = this.#transfer!;
    this.state = 'established';
    transfer.heard(now);
    if (header.type === TYPE.keepalive) transfer.sent(now);
    this.#port.established(transfer.theirs, transfer.holdTime);
  }

  #admit(transfer: Transfer, header: Header, pdu: Uint8Array, now: number): void {
    if (!transfer.admit(header, pdu, now)) return this.#port.discarded('sequence', 'it is out of sequence');
    if (header.type === TYPE.open) {
      checkOpen(decodeOpen(pdu.subarray(HEADER_BYTES)), this.terms.open, this.terms.peerDomain);
      throw this.#unexpected(TYPE.open);
    }
    for (let next; this.#transfer === transfer && (next = transfer.incoming.take());) {
      if (next[HEADER_AT.type] === TYPE.update) this.#port.update(next.subarray(HEADER_BYTES));
      else this.#refresh(transfer, decodeRefresh(next.subarray(HEADER_BYTES)));
    }
  }

  #refresh(transfer: Transfer, opcode: number): void {
    if (opcode === REFRESH.end && !transfer.refreshing) throw this.#unexpected(TYPE.refresh);
    if (opcode !== REFRESH.request) transfer.refreshing = opcode === REFRESH.start;
    this.#port.refresh(opcode);
  }

  #pump(transfer: Transfer, now: number): void {
    if (now >= transfer.expiresAt)
      return this.#fail(new IdrpError(CODE.holdTimer, 0, `nothing came for ${transfer.holdTime} s`), now);
    if (now >= transfer.abandonAt) return this.#deactivate('the peer does not acknowledge', now);
    if (now >= transfer.starvesAt) return this.#deactivate('the peer gives no credit', now);
    for (let next; (next = transfer.outgoing.take(now)); transfer.sent(now))
      this.#send(next.pdu, next.sequence, next.repeats > 0);
    if (now < transfer.keepaliveAt) return;
    this.#send(KEEPALIVE);
    transfer.sent(now);
  }

  #begin(): void {
    this.state = 'open-sent';
    this.#sequence = following(this.#sequence);
    this.#lastOpen = 0;
    this.#opensLeft = OPEN_REPEATS + Math.floor(this.terms.closeWaitMs / this.terms.retryMs);
  }

  #sendOpen(now: number): void {
    this.#timerAt = now + this.terms.retryMs;
    this.#send(encodeOpen(this.terms.open), this.#sequence);
  }

  #send(original: Uint8Array, sequence?: number, repeated = false): void {
    const { outgoing, incoming } = this.#transfer ?? {};
    const pdu = Buffer.from(original);
    writeFlow(pdu, {
      sequence: sequence ?? outgoing?.lowerEdge ?? following(this.#sequence),
      acknowledgement: incoming?.acknowledgement ?? this.#lastOpen,
      creditOffered: incoming?.credit ?? this.terms.credit,
      creditAvailable: outgoing?.creditAvailable ?? 0,
    });
    this.terms.validation.seal(pdu);
    this.#port.send(pdu, repeated);
  }

  #unexpected(type: number): IdrpError {
    const subcode = (type << 4) | (STATES.indexOf(this.state) + 1);
    return new IdrpError(CODE.fsm, subcode, `a PDU of type ${type} was not due in ${this.state}`);
  }

  #fail(error: IdrpError, now: number): void {
    this.#send(encodeError(error, this.#transfer?.theirs.maxPduSize ?? MIN_PDU_SIZE));
    this.#close('close-wait', now);
    this.#port.closed(`sent ${nameError(error.code, error.subcode)}: ${error.message}`, error.code);
  }

  #deactivate(reason: string, now: number): void {
    this.#send(CEASE);
    this.#close('close-wait', now);
    this.#port.closed(reason);
  }

  /** The next connection goes on from the sequence numbers of this one (§7.7.4 c). */
  #close(state: 'closed' | 'close-wait', now: number): void {
    this.state = state;
    this.#sequence = this.#transfer?.outgoing.lowerEdge ?? this.#sequence;
    this.#transfer = undefined;
    this.#timerAt = now + (state === 'closed' ? this.terms.retryMs : this.terms.closeWaitMs);
  }
}
