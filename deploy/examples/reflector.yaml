# yaml-language-server: $schema=../../schema/config.schema.json
# One of a pair of reflectors, with clients of both families and one external peer.
router:
  id: 192.0.2.1
  asn: 65000
  clusterId: 192.0.2.100

bgp:
  timers:
    hold: 30s
  groups:
    clients:
      accept:
        - 192.0.2.0/24
        - 2001:db8:a::/48
      maxPeers: 2000
      reflectorClient: true
      addPath: { send: 2, receive: true }
      gracefulRestart: { restartTime: 2m }
  neighbors:
    # Without "passive", the router dials the neighbour too.
    other-reflector:
      address: 192.0.2.2
      passive: true
    old-router:
      address: 192.0.2.77
      group: clients
      passive: true
      families: [ipv4-unicast]
      addPath: false
    transit:
      address: 198.51.100.1
      asn: 64500
      description: Full table, never sent anything
      passive: true
      import: accept

rib:
  partitions: 4
  spares: 1
