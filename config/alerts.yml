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
      - alert: ChillerdStalled
        expr: changes(chillerd_cycles_total[10m]) == 0
        for: 5m
        labels: {severity: page}
        annotations:
          summary: "{{ $labels.plant }} has stopped completing cycles."
      - alert: ChillerdBuildingWarming
        expr: chillerd_alarms{alarm=~"unmet_load|warm_supply"} > 0 and on (instance) chillerd_advisory == 0
        for: 10m
        labels: {severity: page}
        annotations:
          summary: "{{ $labels.plant }} is short of cooling ({{ $labels.alarm }})."
      - alert: ChillerdNotOptimizing
        expr: chillerd_mode{mode="optimizing"} == 0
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
