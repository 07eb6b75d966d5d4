global:
  scrape_interval: 5s

scrape_configs:
  - job_name: rl-relay
    static_configs:
      - targets: ["relay:8000"]
