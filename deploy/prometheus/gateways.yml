# One entry for each gateway: its `http.listen`, and its name in alerts and on the dashboard.
# Prometheus notices a change of this file by itself.
- targets: ["127.0.0.1:9464"]
  labels: {instance: local}

# - targets: ["192.168.10.2:9464"]
#   labels: {instance: main-entrance}
