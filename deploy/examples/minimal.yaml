# yaml-language-server: $schema=../../schema/config.schema.json
# A reflector for every router of AS 65000 that connects from one range.
router: { id: 192.0.2.1, asn: 65000 }
bgp:
  groups:
    clients: { accept: [192.0.2.0/24], reflectorClient: true }
