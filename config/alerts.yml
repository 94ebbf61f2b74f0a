# Example Prometheus rules for a fleet of plants, scraped under the job name "chillerd".
groups:
  - name: chillerd
    rules:
      - alert: ChillerdDown
        expr: up{job="chillerd"} == 0
        for: 5m
        labels: {severity: page}
        annotations:
          summary: "{{ $labels.instance }} does not answer. Check that its BAS has the plant."
      # Both of these span restarts: a service that fails every cycle never lives for long, and
      # has no metric of its own until a cycle completes.
      - alert: ChillerdStalled
        expr: >-
          max_over_time(up{job="chillerd"}[5m]) == 1
          unless on (job, instance) changes(chillerd_last_cycle_timestamp_seconds[10m]) > 0
        for: 5m
        labels: {severity: page}
        annotations:
          summary: "{{ $labels.instance }} answers, but completes no cycles. Look at its log."
      - alert: ChillerdRestarting
        expr: changes(process_start_time_seconds{job="chillerd"}[30m]) >= 4
        labels: {severity: page}
        annotations:
          summary: "{{ $labels.instance }} keeps restarting. Look at its log."
      - alert: ChillerdBuildingWarming
        expr: chillerd_alarms{alarm=~"unmet_load|warm_supply"} > 0 and on (instance) chillerd_advisory == 0
        for: 10m
        labels: {severity: page}
        annotations:
          summary: "{{ $labels.plant }} is short of cooling ({{ $labels.alarm }})."
      - alert: ChillerdNotOptimizing
        expr: chillerd_mode{mode="optimizing"} == 0 unless on (job, instance) chillerd_trial_bas == 1
        for: 30m
        labels: {severity: ticket}
        annotations:
          summary: "{{ $labels.plant }} has not been optimizing for 30 minutes. See chillerd status."
      - alert: ChillerdAlarm
        expr: chillerd_alarms{alarm!~"unmet_load|warm_supply"} > 0
        for: 5m
        labels: {severity: ticket}
        annotations:
          summary: "{{ $labels.plant }} has the alarm {{ $labels.alarm }}. See chillerd status."
      - alert: ChillerdGatewayDown
        expr: chillerd_gateway_alarms{alarm="gateway_unreachable"} > 0
        for: 5m
        labels: {severity: ticket}
        annotations:
          summary: "{{ $labels.plant }} cannot reach its gateway {{ $labels.gateway }}."
