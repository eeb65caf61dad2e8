{{- $service := .Values.service }}
apiVersion: v1
kind: Service
metadata:
  {{- include "mirrorball.metadata" (list $ "bgp") | nindent 2 }}
  annotations: {{ toJson $service.annotations }}
spec:
  type: {{ $service.type }}
  {{- if or (ne $service.type "ClusterIP") $service.externalIPs }}
  # A peer is known by its source address, which the other policy would replace.
  externalTrafficPolicy: Local
  {{- end }}
  {{- range $key, $value := pick $service "clusterIP" "externalIPs" "loadBalancerSourceRanges" "ipFamilyPolicy" }}
  {{- if $value }}
  {{ $key }}: {{ toJson $value }}
  {{- end }}
  {{- end }}
  selector: {{- include "mirrorball.selector" (list $ "edge") | nindent 4 }}
  ports:
    - { name: bgp, port: {{ int $service.port }}, targetPort: bgp }
---
apiVersion: v1
kind: Service
metadata: {{- include "mirrorball.metadata" (list $ "api") | nindent 2 }}
spec:
  selector: {{- include "mirrorball.selector" (list $ "api") | nindent 4 }}
  ports:
    - { name: http, port: {{ int .Values.api.port }}, targetPort: http }
