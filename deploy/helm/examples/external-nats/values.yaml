# A reflector for routers outside the cluster: behind a load balancer, on a NATS cluster that exists already.
nats:
  servers: [tls://nats.messaging.svc:4222]
existingSecret: reflector-credentials
secrets: [nats-client]
service:
  type: LoadBalancer
  loadBalancerSourceRanges: [198.51.100.0/24]
networkPolicy:
  bgpFrom:
    - ipBlock: { cidr: 198.51.100.0/24 }
edge:
  autoscaling: { enabled: true }
serviceMonitor:
  enabled: true
  labels: { release: prometheus }
config:
  router: { id: 192.0.2.1, asn: 4200000000 }
  nats:
    credentialsFile: /etc/mirrorball/secrets/nats-client/user.creds
    tls: { caFile: /etc/mirrorball/secrets/nats-client/ca.crt }
  api: { protectReads: true }
  rib: { partitions: 4 }
  bgp:
    groups:
      nodes:
        accept: [198.51.100.0/24]
        addPath: { send: 2 }
