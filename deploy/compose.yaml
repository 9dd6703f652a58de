# A group of two workers, with Mosquitto and PostgreSQL. In this folder:
#
#   for name in STORE_PASSWORD SERVICE_PASSWORD ALICE_PASSWORD ADMIN_TOKEN GROUP; do
#       echo "$name=$(openssl rand -hex 16)"
#   done > .env
#   docker compose up --build
#
# MQTT is then on 127.0.0.1:1883, for the user alice, and the workers' HTTP on ports 8180 and 8181.

name: xfilter

x-worker: &worker
  build: ..
  init: true
  restart: unless-stopped
  # Longer than the setting `drain`, so that a worker finishes its share before it leaves the group.
  stop_grace_period: 45s
  depends_on:
    broker: { condition: service_started }
    store: { condition: service_healthy }
  configs:
    - { source: settings, target: /etc/xfilter/xfilter.toml }
  environment:
    XFILTER_CONFIG: /etc/xfilter/xfilter.toml
    XFILTER_BROKER: mqtt://broker:1883
    XFILTER_PASSWORD: ${SERVICE_PASSWORD:?}
    XFILTER_GROUP: ${GROUP:?}
    XFILTER_STORE: postgresql://xfilter:${STORE_PASSWORD:?}@store/xfilter
    XFILTER_HTTP__ADDRESS: 0.0.0.0:8180
    XFILTER_HTTP__TOKENS: '[{"token": "${ADMIN_TOKEN:?}", "owner": "admin", "admin": true}]'

services:
  # Each worker keeps its session's id in a volume of its own, so they are not replicas of one service.
  worker-1:
    <<: *worker
    ports: ["127.0.0.1:8180:8180"]
    volumes: ["worker-1:/var/lib/xfilter"]

  worker-2:
    <<: *worker
    ports: ["127.0.0.1:8181:8180"]
    volumes: ["worker-2:/var/lib/xfilter"]

  broker:
    image: eclipse-mosquitto:2
    restart: unless-stopped
    ports: ["127.0.0.1:1883:1883"]
    volumes: ["./mosquitto:/shipped:ro", "broker:/var/lib/mosquitto"]
    environment:
      SERVICE_PASSWORD: ${SERVICE_PASSWORD:?}
      ALICE_PASSWORD: ${ALICE_PASSWORD:?}
    command:
      - sh
      - -ec
      - |
        umask 077
        mkdir -p /etc/mosquitto
        cd /etc/mosquitto
        cp /shipped/acl .
        sed 's/^listener 1883 .*/listener 1883/' /shipped/mosquitto.conf > mosquitto.conf
        printf 'xfilter:%s\nalice:%s\n' "$$SERVICE_PASSWORD" "$$ALICE_PASSWORD" > passwords
        mosquitto_passwd -U passwords
        chown -R mosquitto:mosquitto . /var/lib/mosquitto
        exec mosquitto -c mosquitto.conf

  store:
    image: postgres:17
    restart: unless-stopped
    volumes: ["store:/var/lib/postgresql/data"]
    environment:
      POSTGRES_USER: xfilter
      POSTGRES_PASSWORD: ${STORE_PASSWORD:?}
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, xfilter]
      interval: 2s
      retries: 30

configs:
  settings:
    file: ./xfilter.toml

volumes:
  worker-1:
  worker-2:
  broker:
  store:
