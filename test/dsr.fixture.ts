/** A node that sends nonsense: `DEVICE` gets frames whose DSR header runs past their end. */
import { linkIndex, PacketSender } from '../shared/linux/packet-sockets.ts';
import { encodePacket } from '../shared/net/ip.ts';

const header = { source: Uint8Array.of(10, 9, 0, 99), destination: Uint8Array.of(10, 9, 0, 2), protocol: 48 };
const sender = new PacketSender((code) => console.log(code));
for (let n = 0; n < 3; n++)
  sender.transmit(
    encodePacket(header, Uint8Array.of(59, 0, 1, n)),
    linkIndex(process.argv[2]!),
    Buffer.alloc(6, 0xff),
  );
setTimeout(() => sender.close());
