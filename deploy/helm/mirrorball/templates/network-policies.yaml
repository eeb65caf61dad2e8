{{- if and .Values.networkPolicy.enabled (not .Values.hostNetwork) }}
{{- $policy := .Values.networkPolicy }}
{{- $release := dict "podSelector" (dict "matchLabels" (include "mirrorball.release" . | fromYaml)) }}
{{- $servers := dict "podSelector" (dict "matchLabels" (include "mirrorball.selector" (list $ "nats") | fromYaml)) }}
{{- /* For each component, who may reach each port. The hooks need the API. */}}
{{- $admitted := dict
  "edge" (dict "telemetry" $policy.metricsFrom "bgp" $policy.bgpFrom)
  "rib" (dict "telemetry" $policy.metricsFrom)
  "api" (dict "telemetry" $policy.metricsFrom "http" (and $policy.apiFrom (append $policy.apiFrom $release))) }}
{{- if not .Values.nats.servers }}
{{- $_ := set $admitted "nats" (dict "client" (list $release) "route" (list $servers)) }}
{{- end }}
{{- range $component, $ports := $admitted }}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {{- include "mirrorball.metadata" (list $ $component) | nindent 2 }}
spec:
  podSelector:
    matchLabels: {{- include "mirrorball.selector" (list $ $component) | nindent 6 }}
  policyTypes: [Ingress]
  ingress:
    {{- range $port, $from := $ports }}
    - ports: [{ port: {{ $port }}, protocol: TCP }]
      {{- with $from }}
      from: {{ toJson . }}
      {{- end }}
    {{- end }}
{{- end }}
{{- end }}
