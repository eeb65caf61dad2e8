apiVersion: v2
name: mirrorball
description: A BGP route reflector made of actor processes on NATS
type: application
version: 0.1.0
appVersion: 0.1.0
kubeVersion: '>=1.27.0-0'
keywords: [bgp, route-reflector, calico, cilium, metallb]
