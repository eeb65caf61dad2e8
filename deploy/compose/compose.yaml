# One router as separate containers, with its traces, metrics and dashboard. See docs/deploying.md.
x-confined: &confined
  restart: unless-stopped
  read_only: true
  cap_drop: [ALL]
  security_opt: ['no-new-privileges:true']

x-actor: &actor
  <<: *confined
  image: ${MIRRORBALL_IMAGE:-mirrorball:0.1.0}
  depends_on: [nats]
  environment:
    NATS_PASSWORD: ${NATS_PASSWORD:?choose a password}
  # The folder, because a mounted file would miss an editor's rename.
  volumes: ['./router:/etc/mirrorball:ro']
  healthcheck:
    test:
      [CMD, node, --eval, 'fetch("http://127.0.0.1:8180/readyz").then(({ ok }) => process.exit(ok ? 0 : 1))']
    interval: 30s

services:
  edge:
    <<: *actor
    command: [run, --config, /etc/mirrorball/router.yaml, --role, edge, --name, edge]
    sysctls: { net.ipv4.ip_unprivileged_port_start: 179 }
    ports: ['${BGP_ADDRESS:-127.0.0.1}:179:179']

  rib:
    <<: *actor
    command: [run, --config, /etc/mirrorball/router.yaml, --role, rib]
    # rib.partitions, and a spare.
    deploy: { replicas: 3 }

  api:
    <<: *actor
    command: [run, --config, /etc/mirrorball/router.yaml, --role, api, --name, api]
    ports: ['127.0.0.1:8179:8179']

  nats:
    <<: *confined
    image: ${MIRRORBALL_NATS_IMAGE:-nats:2.10.22}
    user: '65532'
    command: [--config, /etc/nats/nats.conf]
    environment:
      QUOTED_PASSWORD: "'${NATS_PASSWORD:?choose a password}'"
    volumes: ['./nats.conf:/etc/nats/nats.conf:ro']

  jaeger:
    image: jaegertracing/all-in-one:1.62.0
    restart: unless-stopped
    environment: { MEMORY_MAX_TRACES: '20000' }
    ports: ['127.0.0.1:16686:16686']

  prometheus:
    image: prom/prometheus:v2.55.1
    restart: unless-stopped
    volumes:
      - ./prometheus.yaml:/etc/prometheus/prometheus.yml:ro
      - ../prometheus/alerts.yaml:/etc/prometheus/alerts.yaml:ro
    ports: ['127.0.0.1:9090:9090']

  grafana:
    image: grafana/grafana:11.3.0
    restart: unless-stopped
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: 'true'
      GF_SECURITY_DISABLE_INITIAL_ADMIN_CREATION: 'true'
      GF_ANALYTICS_REPORTING_ENABLED: 'false'
      GF_ANALYTICS_CHECK_FOR_UPDATES: 'false'
      GF_ANALYTICS_CHECK_FOR_PLUGIN_UPDATES: 'false'
      GF_PLUGINS_PREINSTALL_DISABLED: 'true'
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboard.json
    volumes:
      - ./grafana-sources.yaml:/etc/grafana/provisioning/datasources/mirrorball.yaml:ro
      - ../grafana/dashboard.json:/etc/grafana/dashboard.json:ro
    ports: ['127.0.0.1:3000:3000']
