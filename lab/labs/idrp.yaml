#        +-- AS65100 --+
#   a ---|-- b --- c --|--- e === f
#   |    +-------------+    |
#   +---------- d ----------+
#
# Router n is AS 6500n, and its network is 10.n.0.0/24 and fd00:n::/64. The domain of a is named by its prefix.
#
# A preference of 102 makes up for one more domain, not for three. With a higher one, a and e would each want to reach d
# through the other, and whichever learned of d last would get its way.
description: Five domains speak IDRP, two of them in a confederation. e exchanges routes with f, which is BIRD, over BGP.
family: both
config:
  idrp:
    hopPenalty: 1
    domains: [{ asn: 65001, identifier: 10.1.0.0/24 }]
routers:
  a:
    config:
      idrp:
        domain: 10.1.0.0/24
        neighbors: { b: { preference: 102 }, b-v6: { preference: 102 } }
      sdrp:
        accept: { neighbors: [10.0.1.2, 10.0.4.2] }
        address: 10.1.0.1
        probeInterval: 1s
        routes: { south: { hops: [AS65004, AS65005] } }
        traffic: { to: 10.5.0.0/24, protocol: tcp, routes: south }
      erp:
        address: 'fd00:1::e'
        accept: { sources: 'fd00:1::e' }
        domains: [{ asn: 65004, identifier: 'fd00:4::d' }, { asn: 65005, identifier: 'fd00:5::d' }]
        retryAfter: 1s
        routes: { south: { hops: [AS65004, AS65005] } }
        traffic: { to: 'fd00:5::2', protocol: tcp, routes: south }
  b: { config: { idrp: { confederations: AS65100 } } }
  c: { config: { idrp: { confederations: AS65100 } } }
  d:
    config:
      sdrp: { accept: { neighbors: [10.0.4.1, 10.0.5.2] } }
      erp:
        address: 'fd00:4::e'
        memberOf: 'fd00:4::d'
        accept: { sources: 'fd00:1::e' }
        domains: [{ asn: 65005, identifier: 'fd00:5::d' }]
  e:
    config:
      idrp: { neighbors: { c: { preference: 102 }, c-v6: { preference: 102 } } }
      sdrp: { accept: { neighbors: 10.0.5.1 } }
      erp: { address: 'fd00:5::e', memberOf: 'fd00:5::d', accept: { sources: 'fd00:1::e' } }
  f: { bird: true }
links:
  - { between: [a, b], idrp: true }
  - { between: [b, c], idrp: true }
  - { between: [c, e], idrp: true }
  - { between: [a, d], idrp: true }
  - { between: [d, e], idrp: true }
  - [e, f]
story:
  - say: a and e prefer the way through the confederation. From outside, it looks like one domain.
    ping: [a, e]
    path: [a, b, c, e]
    within: 2m
  - { ping: [e, a], family: ipv6, path: [e, c, b, a] }
  - { ask: c, command: show routes 10.1.0.2, prints: IDRP 10.1.0.0 (AS65100) AS65002 AS65003 }
  - { ask: e, command: show routes 10.1.0.2, prints: IDRP 10.1.0.0 AS65100 AS65005 }

  - say: a sends TCP through d, with SDRP and ERP. They find the domains of its routes by IDRP.
    tcp: [a, e]
    path: [a, d, e]
    carrier: 42
  - { tcp: [a, e], family: ipv6, path: [a, d, e], carrier: 43 }

  - say: No route crosses between IDRP and BGP by itself.
    ping: [e, f]
  - { ask: e, command: explain 10.1.0.2 --peer f, prints: idrp.toBgp is reject }
  - { ping: [a, f], arrives: false, path: [a] }

  - say: e lets them cross. BIRD learns the network of a, with a path of AS numbers.
    configure: e
    config: { idrp: { toBgp: accept, fromBgp: accept } }
  - { ask: f, command: show route all 10.1.0.0/24, prints: 'BGP.as_path: 65005 65100 65001' }
  - { ping: [a, f], path: [a, b, c, e, f] }
  - { ping: [f, a], family: ipv6, path: [f, e, c, b, a] }

  - say: A link inside the confederation is cut, and traffic goes through d.
    cut: [b, c]
  - { ping: [a, f], path: [a, d, e, f] }
  - { ping: [e, a], family: ipv6, path: [e, d, a] }

  - say: A distribution list hides the IPv4 network of a from e. d keeps it to itself.
    configure: a
    config:
      policies: { private: [{ match: { prefix: 10.1.0.0/24 }, set: { hideFrom: AS65005 } }] }
      idrp: { defaults: { export: [private, accept] } }
  - { ask: d, command: explain 10.1.0.2 --peer e, prints: its DIST_LIST_EXCL names AS65005 }
  - { ping: [e, a], arrives: false, path: [e] }
  - { ping: [d, a], path: [d, a] }
  - { ping: [e, a], family: ipv6, path: [e, d, a] }
