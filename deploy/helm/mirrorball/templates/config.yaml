apiVersion: v1
kind: ConfigMap
metadata: {{- include "mirrorball.metadata" (list $ "config") | nindent 2 }}
data:
  router.yaml: | {{- include "mirrorball.config" . | nindent 4 }}
{{- if not .Values.existingSecret }}
{{- $kept := (lookup "v1" "Secret" .Release.Namespace (include "mirrorball.name" .)).data | default dict }}
---
apiVersion: v1
kind: Secret
metadata:
  name: {{ include "mirrorball.name" . }}
  {{- include "mirrorball.labels" (list $ "credentials") | nindent 2 }}
data:
  {{- range list "nats-password" "nats-route-password" "api-token" }}
  {{ . }}: {{ get $kept . | default (randAlphaNum 40 | b64enc) | quote }}
  {{- end }}
{{- end }}
