# Each rule fires for the box that has the fault, not before its time, and not for its neighbour.

rule_files: [alerts.yml]
evaluation_interval: 1m

tests:
  - name: offline, by either way of scraping
    interval: 1m
    input_series:
      - {series: 'edgetrack_online{device="dead"}', values: 1 0x5}
      - {series: 'edgetrack_online{device="rebooted"}', values: 1 1 1 1 0 1}
      - {series: 'up{job="edgetrack", instance="box:8470"}', values: 1 0x5}
      - {series: 'up{job="node", instance="box:9100"}', values: 0x6}
    alert_rule_test:
      - {eval_time: 2m, alertname: EdgetrackOffline}
      - eval_time: 4m
        alertname: EdgetrackOffline
        exp_alerts:
          - exp_labels: {device: dead, severity: critical}
            exp_annotations: {summary: "dead is offline. Check its power, network and service."}
          - exp_labels: {device: "box:8470", instance: "box:8470", job: edgetrack, severity: critical}
            exp_annotations: {summary: "box:8470 is offline. Check its power, network and service."}

  - name: a camera that is down raises one alert, not three
    interval: 1m
    input_series:
      - {series: 'edgetrack_camera_ok{device="a"}', values: 1 0x20}
      - {series: 'edgetrack_fps{device="a"}', values: 30 0x20}
      - {series: 'edgetrack_restarts_total{device="a"}', values: 0+2x20}
      - {series: 'edgetrack_camera_ok{device="b"}', values: 1x20}
    alert_rule_test:
      - {eval_time: 1m, alertname: EdgetrackCameraDown}
      - {eval_time: 10m, alertname: EdgetrackLowFrameRate}
      - {eval_time: 10m, alertname: EdgetrackRestarting}
      - eval_time: 10m
        alertname: EdgetrackCameraDown
        exp_alerts:
          - exp_labels: {device: a, severity: critical}
            exp_annotations: {summary: "a gets no video. Check the camera's power and video cable."}

  - name: a silent camera
    interval: 1m
    input_series:
      - {series: 'edgetrack_ptz_ok{device="a"}', values: 1 0x5}
      - {series: 'edgetrack_ptz_ok{device="b"}', values: 1x6}
    alert_rule_test:
      - {eval_time: 2m, alertname: EdgetrackPtzSilent}
      - eval_time: 3m
        alertname: EdgetrackPtzSilent
        exp_alerts:
          - exp_labels: {device: a, severity: critical}
            exp_annotations: {summary: "a gets no answer from its camera. Check the control cable."}

  - name: a low frame rate
    interval: 1m
    input_series:
      - {series: 'edgetrack_fps{device="a"}', values: 6x10}
      - {series: 'edgetrack_camera_ok{device="a"}', values: 1x10}
      - {series: 'edgetrack_fps{device="asleep"}', values: 0x10}
      - {series: 'edgetrack_camera_ok{device="asleep"}', values: 1x10}
      - {series: 'edgetrack_standby{device="asleep"}', values: 1x10}
      - {series: 'edgetrack_fps{device="b"}', values: 15x10}
      - {series: 'edgetrack_camera_ok{device="b"}', values: 1x10}
    alert_rule_test:
      - {eval_time: 4m, alertname: EdgetrackLowFrameRate}
      - eval_time: 6m
        alertname: EdgetrackLowFrameRate
        exp_alerts:
          - exp_labels: {device: a, severity: warning}
            exp_annotations: {summary: "a tracks under 10 frames a second. Lower its resolution."}

  - name: a hot box
    interval: 1m
    input_series:
      - {series: 'edgetrack_temperature_celsius{device="a"}', values: 83x10}
      - {series: 'edgetrack_temperature_celsius{device="b"}', values: 70x10}
    alert_rule_test:
      - {eval_time: 4m, alertname: EdgetrackHot}
      - eval_time: 6m
        alertname: EdgetrackHot
        exp_alerts:
          - exp_labels: {device: a, severity: warning}
            exp_annotations: {summary: "a is at 80 °C or more. Check its cooling."}

  - name: restarts of parts or of the daemon, but not one upgrade
    interval: 1m
    input_series:
      - {series: 'edgetrack_restarts_total{device="parts"}', values: 0+1x10}
      - {series: 'edgetrack_camera_ok{device="parts"}', values: 1x10}
      - {series: 'edgetrack_uptime_seconds{device="whole"}', values: 900 10 70 10 70+60x6}
      - {series: 'edgetrack_uptime_seconds{device="upgraded"}', values: 900 10+60x9}
    alert_rule_test:
      - {eval_time: 1m, alertname: EdgetrackRestarting}
      - eval_time: 10m
        alertname: EdgetrackRestarting
        exp_alerts:
          - exp_labels: {device: parts, severity: warning}
            exp_annotations: {summary: "parts keeps restarting. See journalctl -u edgetrack."}
          - exp_labels: {device: whole, severity: warning}
            exp_annotations: {summary: "whole keeps restarting. See journalctl -u edgetrack."}

  - name: the fleet endpoint has lost its broker
    interval: 1m
    input_series:
      - {series: edgetrack_fleet_broker_connected, values: 1 0x5}
    alert_rule_test:
      - {eval_time: 2m, alertname: EdgetrackFleetBlind}
      - eval_time: 3m
        alertname: EdgetrackFleetBlind
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: "Nothing is known of the fleet. Check the broker and edgetrack fleet --serve."
