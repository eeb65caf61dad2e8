/** A faulty node. `DEVICE malformed N` sends headers that run past their end; `DEVICE requests N`, each from a new initiator. */
import { setImmediate as nextTurn } from 'node:timers/promises';
import { linkIndex, PacketSender } from '../shared/linux/packet-sockets.ts';
import { encodePacket } from '../shared/net/ip.ts';

const [device, kind, count] = process.argv.slice(2);
const header = Buffer.from(kind === 'malformed' ? '3b000100' : '3b000008010600010a0900c8', 'hex');
const sender = new PacketSender((code) => console.log(code));
for (let n = 0; n < Number(count); n++) {
  const source = Uint8Array.of(10, 10 + (n >> 16), n >> 8, n);
  const fields = { source, destination: Buffer.alloc(4, 0xff), protocol: 48, hopLimit: 1 };
  sender.transmit(encodePacket(fields, header), linkIndex(device!), Buffer.alloc(6, 0xff));
  await nextTurn();
}
sender.close();
