apiVersion: metallb.io/v1beta2
kind: BGPPeer
metadata:
  name: mirrorball
  namespace: metallb-system
spec:
  myASN: 64512
  peerASN: 64512
  peerAddress: 10.96.0.179
  holdTime: 30s
  # With an FRR back end, add "enableGracefulRestart: true". The native one has no graceful restart.
---
apiVersion: metallb.io/v1beta1
kind: IPAddressPool
metadata:
  name: services
  namespace: metallb-system
spec:
  addresses: [203.0.113.0/24]
---
apiVersion: metallb.io/v1beta1
kind: BGPAdvertisement
metadata:
  name: services
  namespace: metallb-system
spec:
  ipAddressPools: [services]
  peers: [mirrorball]
