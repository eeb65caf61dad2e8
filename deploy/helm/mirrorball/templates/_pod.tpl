{{/* What every pod has. Takes (dict "root" $ "values" ROLE'S-VALUES), and "lowestPort" where that is below 1024. */}}
{{- define "mirrorball.pod" -}}
{{- $all := .root.Values -}}
{{- $tolerations := .values.tolerations -}}
automountServiceAccountToken: false
{{- if $all.hostNetwork }}
hostNetwork: true
dnsPolicy: Default
{{- /* A node stays tainted until its pod network is up, which may wait for this reflector. */}}
{{- range list "not-ready" "network-unavailable" }}
{{- $tolerations = append $tolerations (dict "key" (print "node.kubernetes.io/" .) "operator" "Exists" "effect" "NoSchedule") }}
{{- end }}
{{- end }}
securityContext:
  runAsNonRoot: true
  runAsUser: 65532
  runAsGroup: 65532
  fsGroup: 65532
  seccompProfile: { type: RuntimeDefault }
  {{- if and .lowestPort (not $all.hostNetwork) }}
  sysctls:
    - { name: net.ipv4.ip_unprivileged_port_start, value: {{ quote .lowestPort }} }
  {{- end }}
{{- range $key, $value := dict "tolerations" $tolerations "nodeSelector" .values.nodeSelector "imagePullSecrets" $all.imagePullSecrets "priorityClassName" $all.priorityClassName }}
{{- if $value }}
{{ $key }}: {{ toJson $value }}
{{- end }}
{{- end }}
{{- end }}

{{/* Takes whether the container needs NET_BIND_SERVICE. Not every runtime lets it gain that without escalation. */}}
{{- define "mirrorball.confinement" -}}
securityContext:
  allowPrivilegeEscalation: {{ . }}
  readOnlyRootFilesystem: true
  capabilities:
    drop: [ALL]
    {{- if . }}
    add: [NET_BIND_SERVICE]
    {{- end }}
{{- end }}

{{/*
Takes (list $ COMPONENT). Preferences, so that a cluster of one node can still run everything. Hosts are not a second
spread constraint: the scheduler ignores all such preferences on a node that lacks one's label, and many have no zone.
It ends inside `affinity`, for the caller to add to.
*/}}
{{- define "mirrorball.spread" -}}
topologySpreadConstraints:
  - topologyKey: topology.kubernetes.io/zone
    maxSkew: 1
    whenUnsatisfiable: ScheduleAnyway
    labelSelector:
      matchLabels: {{- include "mirrorball.selector" . | nindent 8 }}
affinity:
  podAntiAffinity:
    preferredDuringSchedulingIgnoredDuringExecution:
      - weight: 100
        podAffinityTerm:
          topologyKey: kubernetes.io/hostname
          labelSelector:
            matchLabels: {{- include "mirrorball.selector" . | nindent 14 }}
{{- end }}

{{/* Takes (list $ FILE): a container that runs one of files/ against the API, found without DNS. */}}
{{- define "mirrorball.apiScript" -}}
{{- $ := first . -}}
{{ include "mirrorball.image" $ }}
command:
  - node
  - --input-type=module
  - --eval
  - |
    {{- $.Files.Get "files/api.mjs" | trim | nindent 4 }}
    {{- $.Files.Get (last .) | trim | nindent 4 }}
env:
  - name: API_HOST
    value: $({{ include "mirrorball.name" $ | upper | replace "-" "_" }}_API_SERVICE_HOST)
  - { name: API_PORT, value: {{ int $.Values.api.port | quote }} }
  - { name: PARTITIONS, value: {{ int $.Values.config.rib.partitions | quote }} }
  - name: MIRRORBALL_TOKEN
    valueFrom:
      # Optional, because the upgrade that a hook precedes may be the one that creates the Secret.
      secretKeyRef: { name: {{ include "mirrorball.secretName" $ | quote }}, key: api-token, optional: true }
resources: {{ toJson $.Values.api.resources }}
{{ include "mirrorball.confinement" false }}
{{- end }}
