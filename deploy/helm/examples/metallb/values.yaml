# The pod network does not depend on MetalLB, so the reflector can use it. The rack's router connects to a node port:
# an address from MetalLB would be reachable only through the session that it is needed for.
service:
  type: NodePort
  clusterIP: 10.96.0.179
config:
  router: { id: 192.0.2.1, asn: 64512 }
  bgp:
    groups:
      nodes:
        # With an overlay network, add the range of the nodes' tunnel addresses.
        accept: [192.0.2.0/24]
        export: reject
      routers:
        accept: [198.51.100.0/28]
        asn: 64500
        multihop: 4
        export: accept
        nextHop: unchanged
        # Many nodes announce one address, and the router needs every path to share the load.
        addPath: { send: all }
