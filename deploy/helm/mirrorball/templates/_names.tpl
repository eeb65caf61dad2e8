{{/*
Short enough for the longest suffix, and for the revision hash in a StatefulSet's labels. A release's name may hold
dots and start with a digit; a Service's may not.
*/}}
{{- define "mirrorball.name" -}}
{{- $name := contains .Chart.Name .Release.Name | ternary .Release.Name (printf "%s-%s" .Release.Name .Chart.Name) -}}
{{- if or (gt (len $name) 46) (regexMatch "^[0-9]|[.]" $name) -}}
{{ regexReplaceAll "^([0-9])" $name "r${1}" | replace "." "-" | trunc 37 }}-{{ sha256sum $name | trunc 8 }}
{{- else -}}
{{ $name }}
{{- end -}}
{{- end }}

{{- define "mirrorball.secretName" -}}
{{ .Values.existingSecret | default (include "mirrorball.name" .) }}
{{- end }}

{{- define "mirrorball.image" -}}
image: {{ printf "%s:%s" .Values.image.repository (.Values.image.tag | default .Chart.AppVersion) | quote }}
imagePullPolicy: {{ .Values.image.pullPolicy }}
{{- end }}

{{/* Takes (list HOST PORT). */}}
{{- define "mirrorball.endpoint" -}}
{{ printf (contains ":" (first .) | ternary "[%s]:%d" "%s:%d") (first .) (last . | int) }}
{{- end }}

{{- define "mirrorball.release" -}}
app.kubernetes.io/name: {{ .Chart.Name }}
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end }}

{{/* This and the next two take (list $ COMPONENT). Pods carry only these, so a new chart version alone restarts none. */}}
{{- define "mirrorball.selector" -}}
{{ include "mirrorball.release" (first .) }}
app.kubernetes.io/component: {{ last . }}
{{- end }}

{{- define "mirrorball.labels" -}}
{{- $ := first . -}}
namespace: {{ $.Release.Namespace | quote }}
labels:
  {{- include "mirrorball.selector" . | nindent 2 }}
  app.kubernetes.io/version: {{ $.Chart.AppVersion | quote }}
  app.kubernetes.io/managed-by: {{ $.Release.Service }}
{{- end }}

{{- define "mirrorball.metadata" -}}
name: {{ include "mirrorball.name" (first .) }}-{{ last . }}
{{ include "mirrorball.labels" . }}
{{- end }}
