{{- if not .Values.nats.servers }}
{{- $nats := .Values.nats }}
{{- $id := list $ "nats" }}
{{- $name := printf "%s-nats" (include "mirrorball.name" .) }}
apiVersion: v1
kind: ConfigMap
metadata: {{- include "mirrorball.metadata" $id | nindent 2 }}
data:
  nats.conf: | {{- include "mirrorball.natsConfig" . | nindent 4 }}
---
apiVersion: v1
kind: Service
metadata: {{- include "mirrorball.metadata" $id | nindent 2 }}
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector: {{- include "mirrorball.selector" $id | nindent 4 }}
  ports:
    - { name: client, port: {{ int $nats.port }} }
    - { name: route, port: {{ int $nats.routePort }} }
---
# For the stable names alone: NATS stores nothing.
apiVersion: apps/v1
kind: StatefulSet
metadata: {{- include "mirrorball.metadata" $id | nindent 2 }}
spec:
  replicas: 3
  serviceName: {{ $name }}
  podManagementPolicy: Parallel
  minReadySeconds: {{ int $nats.minReadySeconds }}
  selector:
    matchLabels: {{- include "mirrorball.selector" $id | nindent 6 }}
  template:
    metadata:
      labels: {{- include "mirrorball.selector" $id | nindent 8 }}
      annotations:
        checksum/config: {{ include "mirrorball.natsConfig" . | sha256sum | quote }}
        {{- range $key, $value := $nats.podAnnotations }}
        {{ quote $key }}: {{ quote $value }}
        {{- end }}
    spec:
      {{- include "mirrorball.pod" (dict "root" $ "values" $nats) | nindent 6 }}
      {{- include "mirrorball.spread" $id | nindent 6 }}
      {{- if .Values.hostNetwork }}
        nodeAffinity:
          requiredDuringSchedulingIgnoredDuringExecution:
            nodeSelectorTerms:
              {{- range $nats.nodes }}
              - matchFields:
                  - { key: metadata.name, operator: In, values: [{{ quote .name }}] }
              {{- end }}
      {{- end }}
      enableServiceLinks: false
      containers:
        - name: nats
          image: {{ printf "%s:%s" $nats.image.repository $nats.image.tag | quote }}
          imagePullPolicy: {{ $nats.image.pullPolicy }}
          args: [--config, /etc/nats/nats.conf]
          env:
            - name: SERVER_NAME
              valueFrom:
                fieldRef: { fieldPath: metadata.name }
            {{- range $variable, $key := dict "PASSWORD" "nats-password" "ROUTE_PASSWORD" "nats-route-password" }}
            - name: {{ $variable }}
              valueFrom:
                secretKeyRef: { name: {{ include "mirrorball.secretName" $ | quote }}, key: {{ $key }} }
            # The server parses a variable's value, and would take a leading digit for a number.
            - { name: QUOTED_{{ $variable }}, value: "'$({{ $variable }})'" }
            {{- end }}
            {{- range $index, $host := include "mirrorball.natsHosts" . | trim | splitList " " }}
            - name: ROUTE_{{ $index }}
              value: "'nats://route:$(ROUTE_PASSWORD)@{{ include "mirrorball.endpoint" (list $host $nats.routePort) }}'"
            {{- end }}
          ports:
            - { name: client, containerPort: {{ int $nats.port }} }
            - { name: route, containerPort: {{ int $nats.routePort }} }
            - { name: monitor, containerPort: {{ int $nats.monitorPort }} }
          {{- range $probe, $period := dict "readinessProbe" 2 "livenessProbe" 10 }}
          {{ $probe }}:
            httpGet:
              path: /healthz
              port: monitor
              {{- if $.Values.hostNetwork }}
              host: 127.0.0.1
              {{- end }}
            periodSeconds: {{ $period }}
            timeoutSeconds: 2
            failureThreshold: 5
          {{- end }}
          resources: {{ toJson $nats.resources }}
          {{- include "mirrorball.confinement" false | nindent 10 }}
          volumeMounts:
            - { name: config, mountPath: /etc/nats, readOnly: true }
      volumes:
        - name: config
          configMap: { name: {{ $name }} }
{{- end }}
