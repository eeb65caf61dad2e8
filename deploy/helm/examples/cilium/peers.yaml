apiVersion: cilium.io/v2
kind: CiliumBGPClusterConfig
metadata:
  name: mirrorball
spec:
  bgpInstances:
    - name: cluster
      localASN: 64512
      peers:
        - name: mirrorball
          peerAddress: 10.96.0.179
          peerASN: 64512
          peerConfigRef: { name: mirrorball }
---
apiVersion: cilium.io/v2
kind: CiliumBGPPeerConfig
metadata:
  name: mirrorball
spec:
  # By default there is no graceful restart, and the wait before dialling again is as long as the restart time.
  gracefulRestart: { enabled: true, restartTimeSeconds: 120 }
  timers: { connectRetryTimeSeconds: 5, holdTimeSeconds: 30, keepAliveTimeSeconds: 10 }
  families:
    - afi: ipv4
      safi: unicast
      advertisements:
        matchLabels: { advertise: mirrorball }
---
apiVersion: cilium.io/v2
kind: CiliumBGPAdvertisement
metadata:
  name: mirrorball
  labels: { advertise: mirrorball }
spec:
  advertisements:
    - advertisementType: PodCIDR
    - advertisementType: Service
      service: { addresses: [LoadBalancerIP] }
      selector:
        matchLabels: { advertise: mirrorball }
