# Alert rules for edgetrack. Test changes with: promtool test rules alerts_test.yml

groups:
  - name: edgetrack
    rules:
      - alert: EdgetrackOffline
        # A box that cannot be scraped has no device label, so its address stands in.
        expr: >-
          edgetrack_online == 0
          or label_replace(up{job="edgetrack"} == 0, "device", "$1", "instance", "(.*)")
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.device }} is offline. Check its power, network and service."

      - alert: EdgetrackCameraDown
        expr: edgetrack_camera_ok == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.device }} gets no video. Check the camera's power and video cable."

      - alert: EdgetrackPtzSilent
        expr: edgetrack_ptz_ok == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.device }} gets no answer from its camera. Check the control cable."

      - alert: EdgetrackLowFrameRate
        expr: edgetrack_fps < 10 and edgetrack_camera_ok == 1 unless edgetrack_standby == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.device }} tracks under 10 frames a second. Lower its resolution."

      - alert: EdgetrackHot
        expr: edgetrack_temperature_celsius >= 80
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.device }} is at 80 °C or more. Check its cooling."

      - alert: EdgetrackRestarting
        # Capture is replaced again and again while a camera is away, which has its own alert.
        expr: >-
          resets(edgetrack_uptime_seconds[15m]) >= 2
          or (increase(edgetrack_restarts_total[15m]) >= 3
              unless min_over_time(edgetrack_camera_ok[15m]) == 0)
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.device }} keeps restarting. See journalctl -u edgetrack."

      - alert: EdgetrackFleetBlind
        expr: edgetrack_fleet_broker_connected == 0 or up{job="edgetrack-fleet"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "Nothing is known of the fleet. Check the broker and edgetrack fleet --serve."
