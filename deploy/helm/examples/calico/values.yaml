# Calico's pod network depends on these routes, so the reflector runs without it.
hostNetwork: true
priorityClassName: system-cluster-critical
nats:
  nodes:
    - { name: node-1, address: 192.0.2.11 }
    - { name: node-2, address: 192.0.2.12 }
    - { name: node-3, address: 192.0.2.13 }
edge:
  # Calico's own BIRD holds port 179 on every node.
  port: 1179
service:
  clusterIP: 10.96.0.179
config:
  router: { id: 192.0.2.1, asn: 64512 }
  bgp:
    groups:
      nodes:
        accept: [192.0.2.0/24]
