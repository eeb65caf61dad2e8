#   a --- b --- e
#   |           |
#   c --------- d
description: Five domains in a ring, with BGP over IPv4 and IPv6.
family: both
routers: { a: {}, b: {}, c: {}, d: {}, e: {} }
links: [[a, b], [b, e], [a, c], [c, d], [d, e]]
story:
  - say: Traffic takes the shortest AS path.
    ping: [a, e]
    path: [a, b, e]
    within: 2m
  - { tcp: [a, e], family: ipv6, path: [a, b, e] }

  - say: The policy of b stops offering transit to a, so traffic goes the long way.
    configure: b
    config: { bgp: { neighbors: { a: { export: reject } } } }
  - { ping: [a, e], path: [a, c, d, e] }

  - say: b offers it again.
    configure: b
    config: { bgp: { neighbors: { a: { export: accept } } } }
  - { ping: [a, e], path: [a, b, e] }

  - say: A link is cut, and traffic recovers.
    cut: [b, e]
  - { ping: [a, e], path: [a, c, d, e] }
  - { ping: [a, e], family: ipv6, path: [a, c, d, e] }
  - { tcp: [a, e], path: [a, c, d, e] }

  - say: The link returns, and so does the traffic.
    restore: [b, e]
  - { ping: [a, e], path: [a, b, e] }
