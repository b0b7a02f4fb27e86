# An example for Prometheus. Keep one of the two jobs for any one box, or it alerts twice.
# The alert rules know the jobs by these names.

global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - alerts.yml

scrape_configs:
  # Boxes that Prometheus can reach. Off loopback they want their token, unless they
  # have web.public_metrics = true:
  #   authorization: {credentials_file: /etc/prometheus/edgetrack.token}
  - job_name: edgetrack
    static_configs:
      - targets: ["127.0.0.1:8470"]

  # Every box on a broker, through `edgetrack fleet --serve`.
  - job_name: edgetrack-fleet
    static_configs:
      - targets: ["127.0.0.1:8471"]
