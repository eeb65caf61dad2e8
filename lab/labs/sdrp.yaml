#   +------ b ------+
#   |               |
#   a ----- c ----- d
#   |       |       |
#   +------ e ------+
#
# Router n is AS 6500n. Link k is 10.0.k.0/24, and the router that it names first is .1.
description: Five domains. BGP leads from a to d through b; the source routes of a lead through c and e.
routers:
  a:
    config:
      # Of the equally short paths to d, the one through b wins, whatever the tie-breaks say.
      policies: { prefer: [{ match: { originAs: 65004 }, set: { localPref: 200 } }, { action: accept }] }
      bgp: { neighbors: { b: { import: prefer } } }
      sdrp: { accept: { neighbors: [10.0.1.2, 10.0.3.2, 10.0.5.2] }, address: 10.1.0.1 }
  b: {}
  c: { config: { sdrp: { accept: { neighbors: [10.0.3.1, 10.0.4.2, 10.0.7.2] } } } }
  d: { config: { sdrp: { accept: { neighbors: [10.0.4.1, 10.0.6.1] } } } }
  e: { config: { sdrp: { accept: { neighbors: [10.0.5.1, 10.0.6.2, 10.0.7.1] } } } }
links: [[a, b], [b, d], [a, c], [c, d], [a, e], { between: [e, d], mtu: 1400 }, [c, e]]
story:
  - say: Without a source route, traffic takes the BGP path.
    ping: [a, d]
    path: [a, b, d]
    carrier: 1
    within: 2m

  - say: a is given two source routes, and traffic leaves the BGP path for the first.
    configure: a
    config:
      sdrp:
        probeInterval: 1s
        routes:
          first: { hops: [AS65003, AS65005, AS65004], strict: true }
          second: { hops: [10.0.5.2, AS65004] }
        traffic: { to: 10.4.0.0/24, routes: [first, second] }
  - { ping: [a, d], path: [a, c, e, d], carrier: 42 }

  - say: The routers on the way count hops, and the narrow link from e to d is found.
    ping: [a, d]
    ttl: 3
    arrives: false
    path: [a, c, e]
    prints: Time to live exceeded
  - { tcp: [a, d], path: [a, c, e, d], carrier: 42 }
  - { ping: [a, d], bytes: 3000, path: [a, c, e, d], carrier: 42 }

  - say: The transit policy of c refuses TCP. That falls back to the second route; the rest stays.
    configure: c
    config: { sdrp: { transit: [{ protocol: tcp, action: reject }] } }
  - { tcp: [a, d], path: [a, e, d], carrier: 42 }
  - { ping: [a, d], path: [a, c, e, d], carrier: 42 }

  - say: Now c refuses all that a sends.
    configure: c
    config: { sdrp: { transit: [{ origin: 10.1.0.0/24, action: reject }] } }
  - { ping: [a, d], path: [a, e, d], carrier: 42 }
  - { ask: a, command: show sdrp, prints: transit-policy }

  - say: The second route's link is cut. No source route is left, so traffic recovers on the BGP path.
    cut: [a, e]
  - { ping: [a, d], path: [a, b, d], carrier: 1 }

  - say: c relents. A probe gets through, and traffic returns to the first route.
    configure: c
    config: { sdrp: { transit: [] } }
  - { ping: [a, d], path: [a, c, e, d], carrier: 42 }
