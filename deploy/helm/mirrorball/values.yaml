# docs/kubernetes.md explains the choices behind these values.

image:
  # Build deploy/Dockerfile, push it where the cluster can pull it, and name it here.
  repository: mirrorball
  # Default: the chart's appVersion.
  tag: ''
  pullPolicy: IfNotPresent
imagePullSecrets: []

# The router's own configuration (docs/configuration.md). The chart adds the listeners and the credentials.
config:
  router:
    id: 192.0.2.1
    asn: 65000
  bgp:
    # After a cold start, peers keep their old routes while the table fills.
    selectionDeferralTime: 30s
    groups:
      nodes:
        # Nobody may connect until this lists the nodes' address ranges.
        accept: []
        reflectorClient: true
        addPath: { send: all, receive: true }
  rib:
    partitions: 2
    spares: 1

# Runs every pod on its node's network, with no use of the pod network or cluster DNS. Needs nats.nodes or nats.servers.
hostNetwork: false
# Where NATS, the API and the probes listen. Use '::' in an IPv6 cluster.
listenAddress: 0.0.0.0
priorityClassName: ''
# For every actor, such as OTEL_EXPORTER_OTLP_HEADERS.
env: []

# A Secret of your own with the keys nats-password, nats-route-password and api-token. Default: one is generated.
existingSecret: ''
# Further Secrets, such as TCP MD5 passwords. Each key becomes the file /etc/mirrorball/secrets/NAME/KEY.
secrets: []

edge:
  replicas: 2
  port: 179
  telemetryPort: 9179
  # The pause between edges in an upgrade. It must cover loading the table, and the return of the last edge's peers.
  minReadySeconds: 30
  resources:
    requests: { cpu: 500m, memory: 512Mi }
  autoscaling:
    enabled: false
    minReplicas: 2
    maxReplicas: 8
    targetCPUUtilizationPercentage: 70
  nodeSelector: {}
  tolerations: []
  podAnnotations: {}

# There are config.rib.partitions plus config.rib.spares of these.
rib:
  telemetryPort: 9180
  # The pause between partitions in an upgrade. It should cover rebuilding one.
  minReadySeconds: 15
  resources:
    requests: { cpu: 250m, memory: 256Mi }
  nodeSelector: {}
  tolerations: []
  podAnnotations: {}

api:
  replicas: 2
  port: 8179
  telemetryPort: 9181
  minReadySeconds: 0
  resources:
    requests: { cpu: 20m, memory: 128Mi }
  nodeSelector: {}
  tolerations: []
  podAnnotations: {}

nats:
  # External servers, in place of the chart's three. Say how to log in under config.nats.
  servers: []
  # With hostNetwork: the three nodes that run NATS, each as { name, address }.
  nodes: []
  image:
    repository: nats
    tag: 2.10.22
    pullPolicy: IfNotPresent
  port: 4222
  routePort: 6222
  monitorPort: 8222
  minReadySeconds: 10
  resources:
    requests: { cpu: 100m, memory: 96Mi }
  nodeSelector: {}
  tolerations: []
  podAnnotations: {}

# The one address at which peers reach any edge.
service:
  type: ClusterIP
  port: 179
  # A fixed address, since peers are configured by address.
  clusterIP: ''
  externalIPs: []
  loadBalancerSourceRanges: []
  ipFamilyPolicy: SingleStack
  annotations: {}

# Each list holds NetworkPolicy peers; an empty one admits everybody. Without effect on the host network.
networkPolicy:
  enabled: true
  bgpFrom: []
  apiFrom:
    - podSelector: {}
  metricsFrom:
    - namespaceSelector: {}

serviceMonitor:
  enabled: false
  interval: 30s
  labels: {}
