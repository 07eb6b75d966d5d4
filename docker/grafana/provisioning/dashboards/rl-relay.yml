apiVersion: 1

providers:
  - name: rl-relay
    type: file
    options:
      path: /var/lib/grafana/dashboards
