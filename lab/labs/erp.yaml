#   +------ b ------+
#   |               |
#   a ----- c ----- d
#   |       |       |
#   +------ e ------+
#
# Router n is AS 6500n. Its ERP address is fd00:n::e, and its domain's identifier fd00:n::d.
# Link k is fd00:0:k::/64, and the router that it names first is ::1.
description: Five domains over IPv6. BGP leads from a to d through b; the explicit routes of a lead through c and e.
family: ipv6
config:
  erp:
    accept: { sources: ['fd00:1::e', 'fd00:3::e'] }
    domains:
      - { asn: 65003, identifier: 'fd00:3::d' }
      - { asn: 65004, identifier: 'fd00:4::d' }
routers:
  a:
    config:
      policies: { prefer: [{ match: { originAs: 65004 }, set: { localPref: 200 } }, { action: accept }] }
      bgp: { neighbors: { b-v6: { import: prefer } } }
      erp:
        address: 'fd00:1::e'
        neighbors:
          - { via: 'fd00:0:3::2', address: 'fd00:3::e', memberOf: 'fd00:3::d' }
          - { via: 'fd00:0:5::2', address: 'fd00:5::e' }
  b: { config: { erp: { address: 'fd00:2::e' } } }
  c: { config: { erp: { address: 'fd00:3::e', memberOf: 'fd00:3::d' } } }
  d: { config: { erp: { address: 'fd00:4::e', memberOf: 'fd00:4::d' } } }
  e: { config: { erp: { address: 'fd00:5::e' } } }
links: [[a, b], [b, d], [a, c], [c, d], [a, e], { between: [e, d], mtu: 1480 }, [c, e]]
story:
  - say: Without an explicit route, traffic takes the BGP path.
    ping: [a, d]
    path: [a, b, d]
    carrier: 58
    within: 2m

  - say: a is given two routes. Traffic leaves the BGP path for the first, in a routing header, and flows are set up.
    configure: a
    config:
      erp:
        retryAfter: 15s
        routes:
          first: { hops: [strict, AS65003, loose, AS65004], setup: true, nesting: 1 }
          second: { hops: ['fd00:5::e', AS65004], strict: true }
        traffic: { to: 'fd00:4::2', routes: [first, second] }
  - { ping: [a, d], path: [a, c, d], carrier: 43 }
  - { tcp: [a, d], path: [a, c, d], carrier: 43 }
  - { ping: [a, d], ttl: 2, arrives: false, path: [a, c], prints: Time exceeded }

  - say: c nests a route of its own on the way to the loose hop. The narrow link from e to d is found.
    configure: c
    config:
      erp:
        routes: { detour: { hops: 'fd00:5::e' } }
        nest: { toward: 'fd00:4::d', routes: detour }
  - { ask: c, command: show erp, prints: detour }
  - { ping: [a, d], path: [a, c, e, d], carrier: 43 }
  - { tcp: [a, d], path: [a, c, e, d], carrier: 43 }

  - say: The transit policy of c refuses what a sends, so a falls back to its second route.
    configure: c
    config: { erp: { transit: { origin: 'fd00:1::/64', action: reject } } }
  - { ping: [a, d], path: [a, e, d], carrier: 43 }
  - { ask: a, command: show erp, prints: 'transit-policy at fd00:3::e' }

  - say: The link to its strict last hop is cut. e reports that, and traffic recovers on the BGP path.
    cut: [e, d]
  - { ping: [a, d], path: [a, b, d], carrier: 58 }
  - { ask: a, command: show erp, prints: 'directions-failed at fd00:5::e' }
  - { tcp: [a, d], path: [a, b, d], carrier: 6 }
