{{- if .Values.serviceMonitor.enabled }}
{{- $id := list $ "metrics" }}
# Every pod with a port of this name: the actors, each of which reports only itself.
apiVersion: v1
kind: Service
metadata: {{- include "mirrorball.metadata" $id | nindent 2 }}
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector: {{- include "mirrorball.release" . | nindent 4 }}
  ports:
    - { name: telemetry, port: {{ int .Values.edge.telemetryPort }}, targetPort: telemetry }
---
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  {{- include "mirrorball.metadata" $id | nindent 2 }}
    {{- range $key, $value := .Values.serviceMonitor.labels }}
    {{ quote $key }}: {{ quote $value }}
    {{- end }}
spec:
  selector:
    matchLabels: {{- include "mirrorball.selector" $id | nindent 6 }}
  endpoints:
    - { port: telemetry, path: /metrics, interval: {{ .Values.serviceMonitor.interval }} }
{{- end }}
