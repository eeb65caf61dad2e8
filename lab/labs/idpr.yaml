#   +------------- b -------------+       b: domain 65002, for research traffic only
#   |                             |
#   |  +-- c1 --+                 |
#   a -+    |   +-- e ----------- d       c1 and c2: two gateways of domain 65003
#   |  +-- c2 --+
#
# Router n has the host 10.n.0.2. Link k is 10.0.k.0/24, and the router that it names first is .1.
# No BGP runs, so only a path can carry a host's traffic.
description: Five domains. The short way from a to d is through b; the long way through c, which has two gateways, and e.
secrets: [key-a, key-rest]
config:
  idpr:
    gateway: 1
    key: { file: key-rest }
    domains:
      65001: { prefixes: 10.1.0.0/24, key: { file: key-a } }
      65004: { prefixes: 10.4.0.0/24 }
routers:
  a:
    config:
      idpr:
        routeServer: 100
        gateways: { 1: 10.0.1.1 }
        routeServers: { 100: 10.1.0.1 }
        virtualGateways:
          b: { domain: 65002, links: { address: 10.0.1.1, adjacentAddress: 10.0.1.2, interface: to-b } }
          c:
            domain: 65003
            links:
              - { address: 10.0.3.1, adjacent: 1, adjacentAddress: 10.0.3.2 }
              - { address: 10.0.4.1, adjacent: 2, adjacentAddress: 10.0.4.2 }
        sourcePolicies:
          - { name: research, protocol: tcp, userClass: 2, authenticate: true }
          - { name: everyday }
  b:
    config:
      idpr:
        gateways: { 1: 10.2.0.1 }
        virtualGateways:
          a: { domain: 65001, links: { address: 10.0.1.2, adjacentAddress: 10.0.1.1 } }
          d: { domain: 65004, links: { address: 10.0.2.1, adjacentAddress: 10.0.2.2 } }
        transitPolicies: { id: 1, userClasses: 2, delay: 5ms }
  c1:
    config:
      idpr: &c
        domain: 65003
        gateways: { 1: 10.0.5.1, 2: 10.0.5.2 }
        virtualGateways:
          a:
            domain: 65001
            links:
              - { gateway: 1, address: 10.0.3.2, adjacentAddress: 10.0.3.1 }
              - { gateway: 2, address: 10.0.4.2, adjacentAddress: 10.0.4.1 }
          e:
            domain: 65005
            links:
              - { gateway: 1, address: 10.0.6.1, adjacentAddress: 10.0.6.2 }
              - { gateway: 2, address: 10.0.7.1, adjacentAddress: 10.0.7.2 }
        transitPolicies: { id: 1, delay: 20ms }
  d:
    config:
      idpr:
        gateways: { 1: 10.4.0.1 }
        virtualGateways:
          b: { domain: 65002, links: { address: 10.0.2.2, adjacentAddress: 10.0.2.1 } }
          e: { domain: 65005, links: { address: 10.0.8.2, adjacentAddress: 10.0.8.1 } }
  e:
    config:
      idpr:
        gateways: { 1: 10.5.0.1 }
        virtualGateways:
          c:
            domain: 65003
            links:
              - { address: 10.0.6.2, adjacent: 1, adjacentAddress: 10.0.6.1 }
              - { address: 10.0.7.2, adjacent: 2, adjacentAddress: 10.0.7.1 }
          d: { domain: 65004, links: { address: 10.0.8.1, adjacentAddress: 10.0.8.2 } }
        transitPolicies: { id: 1, delay: 10ms }
  c2: { config: { idpr: { <<: *c, gateway: 2 } } }
links:
  - { between: [a, b], bgp: false }
  - { between: [b, d], bgp: false }
  - { between: [a, c1], bgp: false }
  - { between: [a, c2], bgp: false }
  - { between: [c1, c2], bgp: false }
  - { between: [c1, e], bgp: false }
  - { between: [c2, e], bgp: false }
  - { between: [e, d], bgp: false }
story:
  # A path may enter a domain at any gateway, and then stays there. The cut decides that it is c1.
  - say: The link from a to c2 is out of service. The gateways find each other, and flood their domains' policies.
    cut: [a, c2]
  - ask: a
    command: idpr route 65001 65004
    prints: 65001 > 65003 > 65005 > 65004  chosen
    within: 2m
  - { ask: a, command: show idpr gateways, prints: 10.0.3.2  up }
  - { ask: c1, command: show idpr gateways, prints: 10.0.6.2  up }

  - say: Host traffic sets up a path. It passes over the shortest route, whose transit policy does not serve it.
    ping: [a, d]
    path: [a, c1, e, d]
    carrier: 35
  - ask: a
    command: idpr route 65001 65004
    prints: transit policy 1 of 65002 does not serve this user class

  - say: TCP has another source policy, with a user class that b serves.
    ask: a
    command: idpr route 65001 65004 --policy research
    prints: is 65001 > 65002 > 65004
  - { tcp: [a, d], path: [a, b, d], carrier: 35 }

  - say: The link to c2 returns. The path stays where it is.
    restore: [a, c2]
  - { ask: a, command: show idpr gateways, prints: 10.0.4.2  up }
  - { ask: c2, command: show idpr gateways, prints: 10.0.7.2  up }
  - { ping: [a, d], path: [a, c1, e, d], carrier: 35 }

  - say: The gateway c1 is killed, and a repairs the path through c2.
    kill: c1
  - { ping: [a, d], path: [a, c2, e, d], carrier: 35 }
  - { ask: a, command: show idpr paths, prints: everyday  established        1 }

  - say: e stops serving a, and tears the path down. No route is left for that traffic.
    configure: e
    config: { idpr: { transitPolicies: { id: 1, traffic: { notFrom: 65001 } } } }
  - { ping: [a, d], arrives: false, path: [a], prints: Packet filtered }

  - say: b opens to every user class, and the traffic gets a new path.
    configure: b
    config: { idpr: { transitPolicies: [{ id: 1 }] } }
  - { ping: [a, d], path: [a, b, d], carrier: 35 }
