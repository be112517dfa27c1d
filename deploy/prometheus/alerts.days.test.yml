# promtool test rules alerts.days.test.yml
# What takes days to fire, and so is evaluated by the hour.
rule_files: [alerts.yml]
evaluation_interval: 1h

tests:
  - name: a reader that has never read, and not a new one, one that was offline or one that reads
    interval: 1h
    input_series:
      - series: rfid_reader_up{instance="bad",reader="gate"}
        values: 1x400
      - series: rfid_reader_up{instance="new",reader="gate"}
        values: _x50 1x50
      - series: rfid_reader_up{instance="late",reader="gate"}
        values: 0x50 1x50
      - series: rfid_reader_up{instance="good",reader="gate"}
        values: 1x100
      - series: rfid_reader_last_read_timestamp_seconds{instance="good",reader="gate"}
        values: _x50 180000 stale
    promql_expr_test:
      - expr: &firing count by (alertname, instance) (ALERTS{alertstate="firing"})
        eval_time: 96h
      - expr: *firing
        eval_time: 98h
        exp_samples: &silent [{labels: '{alertname="RfidReaderSilent", instance="bad"}', value: 1}]
      - {expr: *firing, eval_time: 400h, exp_samples: *silent}

  - name: a silence that outlasts the two weeks in which a read is looked for
    interval: 1h
    input_series:
      - series: rfid_reader_up{instance="bad",reader="gate"}
        values: 1x400
      - series: rfid_reader_last_read_timestamp_seconds{instance="bad",reader="gate"}
        values: 0 stale
    promql_expr_test:
      - {expr: *firing, eval_time: 400h, exp_samples: *silent}
