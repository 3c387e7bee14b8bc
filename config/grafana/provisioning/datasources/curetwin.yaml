apiVersion: 1
datasources:
  - name: curetwin
    uid: curetwin
    type: influxdb
    access: proxy
    url: http://influxdb:8086 # as compose.yaml names it; http://127.0.0.1:8086 on one machine
    jsonData:
      dbName: curetwin
      httpMode: POST
      timeInterval: 10s
      # For InfluxDB 2 or 3, add:
      # httpHeaderName1: Authorization
    # secureJsonData:
    #   httpHeaderValue1: Token $INFLUX_TOKEN
