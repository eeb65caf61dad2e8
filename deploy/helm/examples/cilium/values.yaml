# Cilium announces pod ranges and installs no routes, so the reflector passes them to the rack's router.
hostNetwork: true
priorityClassName: system-cluster-critical
nats:
  nodes:
    - { name: node-1, address: 192.0.2.11 }
    - { name: node-2, address: 192.0.2.12 }
    - { name: node-3, address: 192.0.2.13 }
service:
  clusterIP: 10.96.0.179
config:
  router: { id: 192.0.2.1, asn: 64512 }
  bgp:
    groups:
      nodes:
        accept: [192.0.2.0/24]
        export: reject
      routers:
        accept: [198.51.100.0/28]
        asn: 64500
        multihop: 4
        export: accept
        # Traffic goes to the node, not to the reflector.
        nextHop: unchanged
        addPath: { send: all }
