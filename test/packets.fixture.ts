/** A host: `VERSION PROTOCOL` prints the packets that arrive, and `SOURCE DESTINATION HOPS COUNT` also sends numbered ones. */
import { PacketSender, receiveRaw } from '../shared/linux/packet-sockets.ts';
import { parseAddress } from '../shared/net/address.ts';
import { toHex } from '../shared/net/bytes.ts';
import { encodePacket, hopLimitOf, payloadOf } from '../shared/net/ip.ts';

const [version, protocol, source, destination, hopLimit, count = 0] = process.argv.slice(2);
const print = ({ bytes }: { bytes: Uint8Array }) =>
  console.log(`${toHex(payloadOf(bytes))}/${hopLimitOf(bytes)}`);
receiveRaw(version === '4' ? 4 : 6, Number(protocol), print);
const sender = new PacketSender((code) => console.log(code));
for (let n = 0; n < Number(count); n++) {
  const header = {
    source: parseAddress(source!)!,
    destination: parseAddress(destination!)!,
    protocol: Number(protocol),
  };
  sender.send(encodePacket({ ...header, hopLimit: Number(hopLimit) }, Uint8Array.of(n >> 8, n)));
}
console.log('ready');
setInterval(() => {}, 1000);
