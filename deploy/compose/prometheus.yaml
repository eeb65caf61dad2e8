global: { scrape_interval: 5s, evaluation_interval: 15s }
rule_files: [alerts.yaml]
scrape_configs:
  # The API answers for every actor.
  - job_name: mirrorball
    static_configs:
      - targets: [api:8179]
