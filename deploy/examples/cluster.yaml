# yaml-language-server: $schema=../../schema/config.schema.json
# Shared by actors that each start with "mirrorball run --config cluster.yaml --role edge|rib|api".
router: { id: 192.0.2.1, asn: 65000, name: rr-east }

bgp:
  groups:
    clients: { accept: [192.0.2.0/24], reflectorClient: true }

rib: { partitions: 4 }

nats:
  servers: [tls://localhost:4222, tls://localhost:4223, tls://localhost:4224]
  user: mirrorball
  password: { env: NATS_PASSWORD }
  tls: { caFile: secrets/nats-ca.pem }

api:
  listen: 0.0.0.0:8179
  hosts: [rr-east.example.net]
  token: { file: secrets/api-token }
  protectReads: true
  tls: { certFile: secrets/api.pem, keyFile: secrets/api.key }
