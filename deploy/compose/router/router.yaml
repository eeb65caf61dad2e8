# yaml-language-server: $schema=../../../schema/config.schema.json
router: { id: 192.0.2.1, asn: 65000 }

bgp:
  groups:
    # A peer on the Docker host itself arrives from the gateway of the containers' network.
    clients: { accept: [172.16.0.0/12], reflectorClient: true }

nats:
  servers: [nats://nats:4222]
  user: mirrorball
  password: { env: NATS_PASSWORD }

api: { listen: 0.0.0.0:8179, hosts: [api] }

telemetry:
  listen: 127.0.0.1:8180
  endpoint: http://jaeger:4318
