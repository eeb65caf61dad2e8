{{/* The feed's credit bounds what is in flight, so a server can afford to wait for a busy actor. */}}
{{- define "mirrorball.natsConfig" -}}
{{- $nats := .Values.nats -}}
server_name: $SERVER_NAME
listen: {{ include "mirrorball.endpoint" (list .Values.listenAddress $nats.port) | quote }}
http: {{ include "mirrorball.endpoint" (list (.Values.hostNetwork | ternary "127.0.0.1" .Values.listenAddress) $nats.monitorPort) | quote }}
max_pending: 256MB
write_deadline: "60s"
# A silent link between servers must be given up well within edge.isolationTime.
ping_interval: "3s"
ping_max: 3
authorization { user: mirrorball, password: $QUOTED_PASSWORD, timeout: 30 }
cluster {
  name: mirrorball
  listen: {{ include "mirrorball.endpoint" (list .Values.listenAddress $nats.routePort) | quote }}
  no_advertise: true
  authorization { user: route, password: $QUOTED_ROUTE_PASSWORD, timeout: 30 }
  routes: [
    $ROUTE_0
    $ROUTE_1
    $ROUTE_2
  ]
}
{{- end }}
