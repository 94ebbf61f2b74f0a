# promtool test rules tests/telemetry/alerts-test.yml
rule_files: [../../config/alerts.yml]
evaluation_interval: 1m

tests:
  - name: every cycle fails, and the watchdog restarts the service every three minutes
    interval: 1m
    input_series:
      - series: up{job="chillerd", instance="pc"}
        values: 1 1 0 1 1 0 1 1 0 1 1 0 1 1 0 1 1 0 1 1 0
      - series: process_start_time_seconds{job="chillerd", instance="pc"}
        values: 0 0 stale 180 180 stale 360 360 stale 540 540 stale 720 720 stale 900 900 stale 1080
    alert_rule_test:
      - eval_time: 6m
        alertname: ChillerdStalled
        exp_alerts: &stalled
          - exp_labels: {severity: page, job: chillerd, instance: pc}
            exp_annotations: {summary: "pc answers, but completes no cycles. Look at its log."}
      - {eval_time: 20m, alertname: ChillerdStalled, exp_alerts: *stalled}
      - eval_time: 13m
        alertname: ChillerdRestarting
        exp_alerts:
          - exp_labels: {severity: page, job: chillerd, instance: pc}
            exp_annotations: {summary: "pc keeps restarting. Look at its log."}

  - name: cycles stop in a process that lives on
    interval: 1m
    input_series:
      - {series: 'up{job="chillerd", instance="pc"}', values: 1x40}
      - series: chillerd_last_cycle_timestamp_seconds{job="chillerd", instance="pc", plant="east"}
        values: 0+60x10 600x30
    alert_rule_test:
      - {eval_time: 15m, alertname: ChillerdStalled}
      - {eval_time: 26m, alertname: ChillerdStalled, exp_alerts: *stalled}

  - name: one restart, and then a day that the trial gives to the BAS, wake nobody
    interval: 1m
    input_series:
      - {series: 'up{job="chillerd", instance="pc"}', values: 1x9 0 1x50}
      - {series: 'process_start_time_seconds{job="chillerd", instance="pc"}', values: 0x9 stale 650x50}
      - series: chillerd_last_cycle_timestamp_seconds{job="chillerd", instance="pc", plant="east"}
        values: 0+60x9 stale 660+60x50
      - series: chillerd_mode{job="chillerd", instance="pc", plant="east", mode="optimizing"}
        values: 1x9 stale 0x50
      - series: chillerd_trial_bas{job="chillerd", instance="pc", plant="east"}
        values: 0x9 stale 1x50
    promql_expr_test:
      - {eval_time: 12m, expr: 'ALERTS{alertstate="firing"}'}
      - {eval_time: 55m, expr: ALERTS}

  - name: a plant that is released with no trial, and a gateway that is down
    interval: 1m
    input_series:
      - {series: 'chillerd_mode{instance="pc", plant="east", mode="optimizing"}', values: 0x40}
      - series: chillerd_gateway_alarms{plant="east", gateway="north", alarm="gateway_unreachable"}
        values: 1x40
    alert_rule_test:
      - eval_time: 35m
        alertname: ChillerdNotOptimizing
        exp_alerts:
          - exp_labels: {severity: ticket, instance: pc, plant: east, mode: optimizing}
            exp_annotations:
              summary: east has not been optimizing for 30 minutes. See chillerd status.
      - eval_time: 6m
        alertname: ChillerdGatewayDown
        exp_alerts:
          - exp_labels: {severity: ticket, plant: east, gateway: north, alarm: gateway_unreachable}
            exp_annotations: {summary: east cannot reach its gateway north.}
