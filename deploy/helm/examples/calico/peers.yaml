apiVersion: projectcalico.org/v3
kind: BGPPeer
metadata:
  name: mirrorball
spec:
  nodeSelector: all()
  peerIP: 10.96.0.179
  asNumber: 64512
  maxRestartTime: 120s
---
# In a running cluster, apply this only once every node is established: it ends the mesh that carries today's routes.
apiVersion: projectcalico.org/v3
kind: BGPConfiguration
metadata:
  name: default
spec:
  asNumber: 64512
  nodeToNodeMeshEnabled: false
