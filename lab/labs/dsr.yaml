#   a --- b --- c --- d
#         |
#         e           f
#
# All six share one channel, and a line joins those that hear each other at first. Node n is 10.0.0.n.
description: Six DSR nodes on one channel. a reaches d through b and c, until c moves away.
config:
  # Six routers on one busy machine can be slow to answer.
  dsr: { ackTimeout: 250ms }
routers: { a: {}, b: {}, c: {}, d: {}, e: {}, f: {} }
medium: [[a, b], [b, c], [c, d], [b, e]]
story:
  - say: a has no route to d, and discovers one.
    ping: [a, d]
    path: [a, b, c, d]
    carrier: 48
    within: 2m
  - { tcp: [a, d], path: [a, b, c, d], carrier: 48 }
  - { ping: [a, d], bytes: 3000, path: [a, b, c, d] }
  - { ask: a, command: show dsr cache, prints: 10.0.0.2 10.0.0.3 10.0.0.4 }

  - say: f comes between e and d, and c moves out of range. b reports the broken link, and a finds the longer way.
    move: f
    near: [e, d]
  - { move: c, near: [] }
  - { ping: [a, d], path: [a, b, e, f, d], carrier: 48, within: 1m }
  - { tcp: [a, d], path: [a, b, e, f, d], carrier: 48 }
  - { ask: b, command: show dsr neighbors, prints: unreachable }

  - say: Each node on the way counts as a hop.
    ping: [a, d]
    ttl: 2
    arrives: false
    path: [a, b, e]
    prints: Time to live exceeded

  - say: d drifts toward b. The route still works, but d overhears b, and tells a of the short cut.
    move: d
    near: [f, b]
  - { ping: [a, d], path: [a, b, d] }

  - say: c returns beside b. It hears a, but a does not hear it, so that link is used one way only.
    move: c
    near: [b]
    hears: [a]
  - { ping: [a, c], path: [a, c], within: 1m }
  - { ping: [c, a], path: [c, b, a] }
