apiVersion: 1

providers:
  - name: rfid-gateway
    type: file
    options:
      path: /etc/grafana/dashboards
