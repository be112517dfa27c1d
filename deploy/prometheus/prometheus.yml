# The alerts and the dashboard expect the job's name, and call each gateway by its `instance`.
global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - alerts.yml

# To be told of alerts, name your Alertmanager:
# alerting:
#   alertmanagers:
#     - static_configs:
#         - targets: ["127.0.0.1:9093"]

scrape_configs:
  - job_name: rfid-gateway
    file_sd_configs:
      - files: [gateways.yml]
