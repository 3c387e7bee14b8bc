# Mosquitto, InfluxDB and Grafana for a daemon on the same computer.
#
# UNTESTED: this file has never been started.
#
#   GRAFANA_PASSWORD=... docker compose -f config/compose.yaml up -d
#
# Every port is on loopback, since the broker and the database take anyone. Whoever can publish
# to the broker can drive a heater: give it passwords before you open it to probes and relays.

name: curetwin

services:
  mosquitto:
    image: eclipse-mosquitto:2
    restart: unless-stopped
    ports: ["127.0.0.1:1883:1883"]
    configs:
      - source: mosquitto
        target: /mosquitto/config/mosquitto.conf

  influxdb:
    image: influxdb:1.11
    restart: unless-stopped
    ports: ["127.0.0.1:8086:8086"]
    environment:
      INFLUXDB_DB: curetwin
      INFLUXDB_REPORTING_DISABLED: "true"
      INFLUXDB_MONITOR_STORE_ENABLED: "false"
    volumes:
      - influxdb:/var/lib/influxdb

  grafana:
    image: grafana/grafana:11.6.0
    restart: unless-stopped
    depends_on: [influxdb]
    ports: ["127.0.0.1:3000:3000"]
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?set it to a password for the user admin}
      GF_ANALYTICS_REPORTING_ENABLED: "false"
    volumes:
      - grafana:/var/lib/grafana
      - ./grafana/provisioning:/etc/grafana/provisioning:ro
      - ./grafana/dashboards:/etc/grafana/dashboards:ro

configs:
  mosquitto:
    content: |
      listener 1883
      allow_anonymous true
      set_tcp_nodelay true

volumes:
  influxdb:
  grafana:
