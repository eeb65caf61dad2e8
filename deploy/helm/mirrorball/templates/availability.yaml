{{- range without (list "edge" "rib" "api" "nats") (empty .Values.nats.servers | ternary "" "nats") }}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: {{- include "mirrorball.metadata" (list $ .) | nindent 2 }}
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: {{- include "mirrorball.selector" (list $ .) | nindent 6 }}
{{- end }}
{{- with .Values.edge.autoscaling }}
{{- if .enabled }}
{{- if gt (int .minReplicas) (int .maxReplicas) }}
{{- fail "edge.autoscaling.minReplicas is above maxReplicas: change one of them." }}
{{- end }}
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata: {{- include "mirrorball.metadata" (list $ "edge") | nindent 2 }}
spec:
  scaleTargetRef: { apiVersion: apps/v1, kind: Deployment, name: {{ include "mirrorball.name" $ }}-edge }
  minReplicas: {{ int .minReplicas }}
  maxReplicas: {{ int .maxReplicas }}
  metrics:
    - type: Resource
      resource:
        name: cpu
        target: { type: Utilization, averageUtilization: {{ int .targetCPUUtilizationPercentage }} }
  behavior:
    # Loading a table is a burst, which must not add edges. Removing an edge drops its sessions.
    scaleUp:
      stabilizationWindowSeconds: 120
      policies: [{ type: Pods, value: 1, periodSeconds: 60 }]
    scaleDown:
      stabilizationWindowSeconds: 3600
      policies: [{ type: Pods, value: 1, periodSeconds: 600 }]
{{- end }}
{{- end }}
