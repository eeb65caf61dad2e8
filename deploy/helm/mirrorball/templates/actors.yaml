{{- $config := include "mirrorball.config" . | fromYaml }}
{{- $replicas := dict "edge" .Values.edge.replicas "rib" (add $config.rib.partitions $config.rib.spares) "api" .Values.api.replicas }}
{{- range $role := list "edge" "rib" "api" }}
{{- $values := get $.Values $role }}
{{- $id := list $ $role }}
{{- $lowPort := and (eq $role "edge") (lt (int $values.port) 1024) }}
{{- $capability := and $lowPort $.Values.hostNetwork }}
{{- $keys := compact (list (empty $.Values.nats.servers | ternary "nats-password" "") (eq $role "api" | ternary "api-token" "")) }}
---
apiVersion: apps/v1
kind: Deployment
metadata: {{- include "mirrorball.metadata" $id | nindent 2 }}
spec:
  {{- if not (dig "autoscaling" "enabled" false $values) }}
  replicas: {{ get $replicas $role | int }}
  {{- else }}
  {{- with lookup "apps/v1" "Deployment" $.Release.Namespace (print (include "mirrorball.name" $) "-" $role) }}
  # What runs now. Dropping a count that was set before would scale down to one.
  replicas: {{ int .spec.replicas }}
  {{- end }}
  {{- end }}
  minReadySeconds: {{ int $values.minReadySeconds }}
  strategy:
    type: RollingUpdate
    {{- if $.Values.hostNetwork }}
    # The old pod holds its node's ports, and there may be no other node.
    rollingUpdate: { maxSurge: 0, maxUnavailable: 1 }
    {{- else }}
    rollingUpdate: { maxSurge: 1, maxUnavailable: 0 }
    {{- end }}
  selector:
    matchLabels: {{- include "mirrorball.selector" $id | nindent 6 }}
  template:
    metadata:
      labels: {{- include "mirrorball.selector" $id | nindent 8 }}
      annotations:
        # Only of what this role reads as it starts. The rest is reloaded.
        checksum/config: {{ pick $config "nats" "telemetry" "edge" (eq $role "api" | ternary "api" "") | toJson | sha256sum | quote }}
        {{- range $key, $value := $values.podAnnotations }}
        {{ quote $key }}: {{ quote $value }}
        {{- end }}
    spec:
      {{- include "mirrorball.pod" (dict "root" $ "values" $values "lowestPort" (and $lowPort (int $values.port))) | nindent 6 }}
      {{- include "mirrorball.spread" $id | nindent 6 }}
      enableServiceLinks: false
      containers:
        - name: {{ $role }}
          {{- include "mirrorball.image" $ | nindent 10 }}
          command:
            {{- if $capability }}
            # Kubernetes gives a non-root program no added capability. This copy of setpriv holds it, and passes it on.
            - /usr/local/libexec/setpriv
            - --inh-caps=+net_bind_service
            - --ambient-caps=+net_bind_service
            - --no-new-privs
            {{- end }}
            - mirrorball
          args:
            - run
            - --config=/etc/mirrorball/config/router.yaml
            - --role={{ $role }}
            - --name=$(POD_NAME)
            - --telemetry-listen={{ include "mirrorball.endpoint" (list $.Values.listenAddress $values.telemetryPort) }}
          env:
            - name: POD_NAME
              valueFrom:
                fieldRef: { fieldPath: metadata.name }
            {{- range $.Values.env }}
            - {{ toJson . }}
            {{- end }}
          ports:
            - { name: telemetry, containerPort: {{ int $values.telemetryPort }} }
            {{- with $values.port }}
            - { name: {{ eq $role "edge" | ternary "bgp" "http" }}, containerPort: {{ int . }} }
            {{- end }}
          startupProbe:
            httpGet: { path: /healthz, port: telemetry }
            periodSeconds: 1
            failureThreshold: 120
          readinessProbe:
            httpGet: { path: /readyz, port: telemetry }
            periodSeconds: 2
            timeoutSeconds: 2
            failureThreshold: 5
          livenessProbe:
            httpGet: { path: /healthz, port: telemetry }
            periodSeconds: 10
            timeoutSeconds: 5
            # Killing an edge drops its sessions, so it gets as long as the default hold time.
            failureThreshold: {{ eq $role "edge" | ternary 9 3 }}
          resources: {{ toJson $values.resources }}
          {{- include "mirrorball.confinement" $capability | nindent 10 }}
          volumeMounts:
            - { name: config, mountPath: /etc/mirrorball/config, readOnly: true }
            {{- if $keys }}
            - { name: credentials, mountPath: /etc/mirrorball/credentials, readOnly: true }
            {{- end }}
            {{- range $index, $secret := $.Values.secrets }}
            - { name: secret-{{ $index }}, mountPath: {{ print "/etc/mirrorball/secrets/" $secret | quote }}, readOnly: true }
            {{- end }}
      volumes:
        - name: config
          configMap: { name: {{ include "mirrorball.name" $ }}-config }
        {{- if $keys }}
        - name: credentials
          secret:
            secretName: {{ include "mirrorball.secretName" $ | quote }}
            defaultMode: 288 # 0440
            items:
              {{- range $keys }}
              - { key: {{ . }}, path: {{ . }} }
              {{- end }}
        {{- end }}
        {{- range $index, $secret := $.Values.secrets }}
        - name: secret-{{ $index }}
          secret: { secretName: {{ quote $secret }}, defaultMode: 288 }
        {{- end }}
{{- end }}
