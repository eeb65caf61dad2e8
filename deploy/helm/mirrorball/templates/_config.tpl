{{/* The chart's own NATS servers, separated by spaces. */}}
{{- define "mirrorball.natsHosts" -}}
{{- if .Values.hostNetwork -}}
  {{- if ne (len .Values.nats.nodes) 3 -}}
    {{- fail "hostNetwork uses no DNS, so NATS needs fixed addresses: list three nodes in nats.nodes, each as { name, address }, or set nats.servers." -}}
  {{- end -}}
  {{- range .Values.nats.nodes }}{{ .address }} {{ end -}}
{{- else -}}
  {{- $name := printf "%s-nats" (include "mirrorball.name" .) -}}
  {{- range until 3 }}{{ $name }}-{{ . }}.{{ $name }}.{{ $.Release.Namespace }}.svc {{ end -}}
{{- end -}}
{{- end }}

{{/* The router's file: the user's `config`, and what the chart must decide. */}}
{{- define "mirrorball.config" -}}
{{- $config := deepCopy .Values.config -}}
{{- range $key, $instead := dict "bgp.listen" "set edge.port" "api.listen" "set api.port" "api.token" "set existingSecret" "api.tls" "end TLS in an Ingress or Gateway" "nats.servers" "set nats.servers" "telemetry.listen" "set each role's telemetryPort" -}}
  {{- $path := splitList "." $key -}}
  {{- if hasKey (get $config (first $path) | default dict) (last $path) -}}
    {{- fail (printf "config.%s is the chart's to decide: remove it, and %s." $key $instead) -}}
  {{- end -}}
{{- end -}}

{{- $nats := dict "servers" .Values.nats.servers -}}
{{- if not .Values.nats.servers -}}
  {{- if $config.nats }}{{ fail "config.nats is for external servers: set nats.servers, or remove it." }}{{ end -}}
  {{- $servers := list -}}
  {{- range include "mirrorball.natsHosts" . | trim | splitList " " -}}
    {{- $servers = append $servers (print "nats://" (include "mirrorball.endpoint" (list . $.Values.nats.port))) -}}
  {{- end -}}
  {{- $nats = dict "servers" $servers "user" "mirrorball" "password" (dict "file" "/etc/mirrorball/credentials/nats-password") -}}
{{- end -}}

{{- $service := printf "%s-api" (include "mirrorball.name" .) -}}
{{- $inNamespace := printf "%s.%s" $service .Release.Namespace -}}
{{- $hosts := dig "api" "hosts" list $config -}}
{{- $api := dict
  "listen" (include "mirrorball.endpoint" (list .Values.listenAddress .Values.api.port))
  "token" (dict "file" "/etc/mirrorball/credentials/api-token")
  "hosts" (concat (list $service $inNamespace (print $inNamespace ".svc") (print $inNamespace ".svc.cluster.local")) (kindIs "slice" $hosts | ternary $hosts (list $hosts))) -}}
{{- $_ := mergeOverwrite $config (dict "nats" $nats "api" $api) -}}

{{- $port := int .Values.edge.port -}}
{{- if ne $port 179 -}}
  {{- $_ := mergeOverwrite $config (dict "bgp" (dict "listen" (list (printf "0.0.0.0:%d" $port) (printf "[::]:%d" $port)))) -}}
{{- end -}}
{{ toYaml $config }}
{{- end }}
