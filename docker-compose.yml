# A relay and a simulated merging unit. No secret has a default: make one first.
#
#   echo "RL_RELAY_ENGINEER_TOKEN=$(openssl rand -hex 24)" >> .env
#   docker compose up --build
#
# docs/operations.md describes the profiles monitoring, process-bus and nodes.

x-confined: &confined
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  restart: unless-stopped
  logging:
    driver: json-file
    options: {max-size: 10m, max-file: "5"}

x-rl-relay: &rl-relay
  <<: *confined
  build:
    context: .
    dockerfile: docker/Dockerfile
    args:
      BASE_IMAGE: ${BASE_IMAGE:-debian:bookworm-slim}
  stop_grace_period: 30s

x-access: &access
  RL_RELAY_ENGINEER_TOKEN: ${RL_RELAY_ENGINEER_TOKEN:?put a secret of your own in .env}
  RL_RELAY_STREAM_TOKEN: ${RL_RELAY_STREAM_TOKEN:-}
  RL_RELAY_VIEWER_TOKEN: ${RL_RELAY_VIEWER_TOKEN:-}
  RL_RELAY_ALLOWED_HOSTS: relay,node-a,node-b,${RL_RELAY_ALLOWED_HOSTS:-}
  RL_RELAY_ALLOWED_ORIGINS: ${RL_RELAY_ALLOWED_ORIGINS:-}

x-node: &node
  <<: *rl-relay
  profiles: [nodes]
  depends_on: [nats]
  environment:
    <<: *access
    RL_RELAY_NATS: nats://relay:${NATS_PASSWORD:-}@nats:4222

services:
  relay:
    <<: *rl-relay
    environment:
      <<: *access
      RL_RELAY_SIMULATED_FAULTS: ${RL_RELAY_SIMULATED_FAULTS:-}
    ports: ["${PUBLISH_ON:-127.0.0.1}:8000:8000"]
    volumes: ["relay-data:/data"]

  merging-unit:
    <<: *rl-relay
    depends_on:
      relay: {condition: service_healthy}
    environment:
      RL_RELAY_ENGINEER_TOKEN: ${RL_RELAY_ENGINEER_TOKEN:?put a secret of your own in .env}
    command: >-
      simulate --url ws://relay:8000/api/v1/relays/demo/samples --create
      --settings /opt/rl-relay/example.json --fault AG --position 0.4 --start 5 --duration 10
      --closed-loop --repeat
    init: true
    healthcheck: {disable: true}

  # Compose would ask everyone for a profile's variables, so its containers check them as they start.

  prometheus:
    <<: *confined
    profiles: [monitoring]
    image: prom/prometheus:v3.5.0
    volumes:
      - ./docker/prometheus.yml:/etc/prometheus/prometheus.yml:ro
      - prometheus-data:/prometheus

  grafana:
    <<: *confined
    profiles: [monitoring]
    image: grafana/grafana:12.1.0
    entrypoint: [sh, -c, ': "$${GF_SECURITY_ADMIN_PASSWORD:?put GRAFANA_PASSWORD in .env}"; exec /run.sh']
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:-}
    ports: ["${PUBLISH_ON:-127.0.0.1}:3000:3000"]
    volumes:
      - ./docker/grafana/provisioning:/etc/grafana/provisioning:ro
      - ./docker/grafana/dashboards:/var/lib/grafana/dashboards:ro
      - grafana-data:/var/lib/grafana

  bus-relay:
    <<: *rl-relay
    profiles: [process-bus]
    network_mode: host
    # The entrypoint leaves root at once, and keeps NET_RAW alone.
    user: "0"
    cap_add: [NET_RAW, SETUID, SETGID]
    entrypoint: [sh, -c, ': "$${RL_RELAY_INTERFACE:?put PROCESS_BUS_INTERFACE in .env}"; exec entrypoint serve']
    environment:
      <<: *access
      RAW_ETHERNET: "1"
      RL_RELAY_INTERFACE: ${PROCESS_BUS_INTERFACE:-}
      RL_RELAY_HOST: ${PUBLISH_ON:-127.0.0.1}
      RL_RELAY_PORT: "8001"
      RL_RELAY_MMS_PORT: ${RL_RELAY_MMS_PORT:-} # 1024 or above
      RL_RELAY_MMS_ALLOW_REMOTE: ${RL_RELAY_MMS_ALLOW_REMOTE:-}
      RL_RELAY_MMS_ALLOW_CONTROL: ${RL_RELAY_MMS_ALLOW_CONTROL:-}
    volumes: ["bus-relay-data:/data"]

  nats:
    <<: *confined
    profiles: [nodes]
    image: nats:2.12-alpine
    entrypoint:
      - sh
      - -c
      - >-
        : "$${NATS_PASSWORD:?put NATS_PASSWORD in .env}";
        exec nats-server --config /etc/nats/relay.conf --store_dir /data --user relay --pass "$$NATS_PASSWORD"
    environment:
      NATS_PASSWORD: ${NATS_PASSWORD:-}
    volumes:
      - ./docker/nats.conf:/etc/nats/relay.conf:ro
      - nats-data:/data

  node-a:
    <<: *node
    ports: ["${PUBLISH_ON:-127.0.0.1}:8011:8000"]
    volumes: ["node-a-data:/data"]

  node-b:
    <<: *node
    ports: ["${PUBLISH_ON:-127.0.0.1}:8012:8000"]
    volumes: ["node-b-data:/data"]

volumes:
  relay-data:
  prometheus-data:
  grafana-data:
  bus-relay-data:
  nats-data:
  node-a-data:
  node-b-data:
