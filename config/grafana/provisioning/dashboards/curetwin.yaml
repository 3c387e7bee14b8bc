apiVersion: 1
providers:
  - name: curetwin
    folder: curetwin
    type: file
    options:
      path: /etc/grafana/dashboards
