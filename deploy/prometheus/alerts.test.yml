# promtool test rules alerts.test.yml
# In each case nothing fires at first. Then one alert does, for the instance `bad` and no other.
rule_files: [alerts.yml]
evaluation_interval: 1m

tests:
  - name: a gateway that stays away, and not one that restarts or another job
    interval: 1m
    input_series:
      - series: up{instance="bad",job="rfid-gateway"}
        values: 0x5
      - series: up{instance="good",job="rfid-gateway"}
        values: 1 0 1 1 1
      - series: up{instance="other",job="node"}
        values: 0x5
    promql_expr_test:
      - expr: &firing count by (alertname, instance) (ALERTS{alertstate="firing"})
        eval_time: 1m
      - expr: *firing
        eval_time: 2m
        exp_samples: [{labels: '{alertname="RfidGatewayDown", instance="bad"}', value: 1}]

  - name: three restarts, and not one
    interval: 1m
    input_series:
      - series: rfid_uptime_seconds{instance="bad"}
        values: 900 20 80 30 10
      - series: rfid_uptime_seconds{instance="good"}
        values: 900 20+60x3
    promql_expr_test:
      - {expr: *firing, eval_time: 3m}
      - expr: *firing
        eval_time: 4m
        exp_samples: [{labels: '{alertname="RfidGatewayRestarting", instance="bad"}', value: 1}]

  - name: a file that stays refused
    interval: 1m
    input_series:
      - series: rfid_config_ok{instance="bad"}
        values: 0x40
      - series: rfid_config_ok{instance="good"}
        values: 1x40
    promql_expr_test:
      - {expr: *firing, eval_time: 4m}
      - expr: *firing
        eval_time: 5m
        exp_samples: [{labels: '{alertname="RfidConfigRefused", instance="bad"}', value: 1}]

  - name: a clock that stays unsynchronised, and not one that takes a while
    interval: 1m
    input_series:
      - series: rfid_clock_synced{instance="bad"}
        values: 0x40
      - series: rfid_clock_synced{instance="good"}
        values: 0x10 1x30
    promql_expr_test:
      - {expr: *firing, eval_time: 29m}
      - expr: *firing
        eval_time: 30m
        exp_samples: [{labels: '{alertname="RfidClockNotSynchronised", instance="bad"}', value: 1}]

  - name: a second gateway of one name, even with pauses, and not one that was soon renamed
    interval: 1m
    input_series:
      - series: rfid_gateway_problem{instance="bad",kind="duplicate_name"}
        values: 1 1 0 1 1 0 1x30
      - series: rfid_gateway_problem{instance="good",kind="duplicate_name"}
        values: 1 1 0x30
    promql_expr_test:
      - {expr: *firing, eval_time: 4m}
      - expr: *firing
        eval_time: 5m
        exp_samples: [{labels: '{alertname="RfidGatewayNameTaken", instance="bad"}', value: 1}]
      # The general alert does not join it.
      - expr: *firing
        eval_time: 20m
        exp_samples: [{labels: '{alertname="RfidGatewayNameTaken", instance="bad"}', value: 1}]

  - name: another problem that lasts, and not a short one
    interval: 1m
    input_series:
      - series: rfid_gateway_problem{instance="bad",kind="round_trip"}
        values: 1x40
      - series: rfid_gateway_problem{instance="good",kind="history_refused"}
        values: 1x10 0x30
    promql_expr_test:
      - {expr: *firing, eval_time: 14m}
      - expr: *firing
        eval_time: 15m
        exp_samples: [{labels: '{alertname="RfidGatewayProblem", instance="bad"}', value: 1}]

  - name: a new loss, and not one of long ago
    interval: 1m
    input_series:
      - series: rfid_events_lost_total{instance="bad",reader="gate",cause="journal_damaged"}
        values: 0 0 0 1
      - series: rfid_events_lost_total{instance="good",reader="gate",cause="journal_damaged"}
        values: 7x3
      - series: rfid_uptime_seconds{instance="good"}
        values: 9000+60x3
    promql_expr_test:
      - {expr: *firing, eval_time: 2m}
      - expr: *firing
        eval_time: 3m
        exp_samples: [{labels: '{alertname="RfidEventsLost", instance="bad"}', value: 1}]

  - name: a loss that was counted before the first scrape
    interval: 1m
    input_series:
      - series: rfid_events_lost_total{instance="bad",reader="gate",cause="journal_damaged"}
        values: _ _ 1
      - series: rfid_uptime_seconds{instance="bad"}
        values: _ _ 10
      - series: rfid_events_lost_total{instance="good",reader="gate",cause="journal_damaged"}
        values: _ _ 0
      - series: rfid_uptime_seconds{instance="good"}
        values: _ _ 10
    promql_expr_test:
      - {expr: *firing, eval_time: 1m}
      - expr: *firing
        eval_time: 2m
        exp_samples: [{labels: '{alertname="RfidEventsLost", instance="bad"}', value: 1}]

  - name: gaps that keep coming, and not the one of a restart
    interval: 1m
    input_series:
      - series: rfid_events_lost_total{instance="bad",reader="gate",cause="line_damaged"}
        values: 0 1 2 5
      - series: rfid_events_lost_total{instance="good",reader="gate",cause="not_listening"}
        values: 0 1 1 1
      - series: rfid_reader_up{instance="bad",reader="gate"}
        values: 1x40
      - series: rfid_reader_up{instance="good",reader="gate"}
        values: 1x40
    promql_expr_test:
      - {expr: *firing, eval_time: 1m}
      - expr: *firing
        eval_time: 3m
        exp_samples: [{labels: '{alertname="RfidReadsMissed", instance="bad"}', value: 1}]

  - name: a people counter that keeps jumping, and not one that was zeroed
    interval: 1m
    input_series:
      - series: rfid_events_lost_total{instance="bad",reader="gate",cause="visitors_uncounted"}
        values: 0 1 2 4 6
      - series: rfid_events_lost_total{instance="good",reader="gate",cause="visitors_uncounted"}
        values: 0 1 1 1 1
      - series: rfid_reader_up{instance="bad",reader="gate"}
        values: 1x4
      - series: rfid_reader_up{instance="good",reader="gate"}
        values: 1x4
    promql_expr_test:
      - {expr: *firing, eval_time: 1m}
      - expr: *firing
        eval_time: 4m
        exp_samples: [{labels: '{alertname="RfidVisitorsUncounted", instance="bad"}', value: 1}]

  - name: a broker that stays away
    interval: 1m
    input_series:
      - series: rfid_mqtt_connected{instance="bad"}
        values: 0x40
      - series: rfid_mqtt_connected{instance="good"}
        values: 1x40
    promql_expr_test:
      - {expr: *firing, eval_time: 4m}
      - expr: *firing
        eval_time: 5m
        exp_samples: [{labels: '{alertname="RfidBrokerAway", instance="bad"}', value: 1}]

  - name: refusals that go on, and not a single one
    interval: 1m
    input_series:
      - series: rfid_mqtt_refused_total{instance="bad",reader="gate"}
        values: 0+1x12
      - series: rfid_mqtt_refused_total{instance="good",reader="gate"}
        values: 0 1x11
    promql_expr_test:
      - {expr: *firing, eval_time: 10m}
      - expr: *firing
        eval_time: 11m
        exp_samples: [{labels: '{alertname="RfidBrokerRefusesEvents", instance="bad"}', value: 1}]

  - name: nobody subscribes, and not a backend that restarts
    interval: 1m
    input_series:
      - series: rfid_gateway_problem{instance="bad",kind="no_subscribers"}
        values: 1x40
      - series: rfid_gateway_problem{instance="good",kind="no_subscribers"}
        values: 1 1 0x30
    promql_expr_test:
      - {expr: *firing, eval_time: 4m}
      - expr: *firing
        eval_time: 5m
        exp_samples: [{labels: '{alertname="RfidNobodySubscribes", instance="bad"}', value: 1}]
      # The general alert does not join it.
      - expr: *firing
        eval_time: 20m
        exp_samples: [{labels: '{alertname="RfidNobodySubscribes", instance="bad"}', value: 1}]

  - name: an event that has waited too long
    interval: 1m
    input_series:
      - series: rfid_journal_oldest_pending_age_seconds{instance="bad"}
        values: 901x40
      - series: rfid_journal_oldest_pending_age_seconds{instance="good"}
        values: 899x40
    promql_expr_test:
      - {expr: *firing, eval_time: 4m}
      - expr: *firing
        eval_time: 5m
        exp_samples: [{labels: '{alertname="RfidBacklogOld", instance="bad"}', value: 1}]

  - name: a journal above four fifths
    interval: 1m
    input_series:
      - series: rfid_journal_used_bytes{instance="bad"}
        values: 81x40
      - series: rfid_journal_used_bytes{instance="good"}
        values: 79x40
      - series: rfid_journal_room_bytes{instance="bad"}
        values: 19x40
      - series: rfid_journal_room_bytes{instance="good"}
        values: 21x40
    promql_expr_test:
      - {expr: *firing, eval_time: 4m}
      - expr: *firing
        eval_time: 5m
        exp_samples: [{labels: '{alertname="RfidJournalFilling", instance="bad"}', value: 1}]

  - name: a journal in RAM
    interval: 1m
    input_series:
      - series: rfid_journal_durable{instance="bad"}
        values: 0x40
      - series: rfid_gateway_problem{instance="bad",kind="volatile_journal"}
        values: 1x40
      - series: rfid_journal_durable{instance="good"}
        values: 1x40
    promql_expr_test:
      - {expr: *firing, eval_time: 4m}
      - expr: *firing
        eval_time: 5m
        exp_samples: [{labels: '{alertname="RfidJournalInRam", instance="bad"}', value: 1}]
      # The general alert does not join it.
      - expr: *firing
        eval_time: 20m
        exp_samples: [{labels: '{alertname="RfidJournalInRam", instance="bad"}', value: 1}]

  - name: a journal that takes nothing
    interval: 1m
    input_series:
      - series: rfid_journal_ok{instance="bad"}
        values: 0x40
      - series: rfid_journal_ok{instance="good"}
        values: 1x40
    promql_expr_test:
      - {expr: *firing, eval_time: 0m}
      - expr: *firing
        eval_time: 1m
        exp_samples: [{labels: '{alertname="RfidJournalRefusesEvents", instance="bad"}', value: 1}]

  - name: slow commits, and not many quick ones
    interval: 1m
    input_series:
      - series: rfid_journal_commit_seconds_sum{instance="bad"}
        values: 0+3x40
      - series: rfid_journal_commit_seconds_sum{instance="good"}
        values: 0+3x40
      - series: rfid_journal_commit_seconds_count{instance="bad"}
        values: 0+10x40
      - series: rfid_journal_commit_seconds_count{instance="good"}
        values: 0+300x40
    promql_expr_test:
      - {expr: *firing, eval_time: 15m}
      - expr: *firing
        eval_time: 16m
        exp_samples: [{labels: '{alertname="RfidCommitsSlow", instance="bad"}', value: 1}]

  - name: a reader that stays offline
    interval: 1m
    input_series:
      - series: rfid_reader_up{instance="bad",reader="gate"}
        values: 0x40
      - series: rfid_reader_up{instance="good",reader="gate"}
        values: 1x40
    promql_expr_test:
      - {expr: *firing, eval_time: 1m}
      - expr: *firing
        eval_time: 2m
        exp_samples: [{labels: '{alertname="RfidReaderDown", instance="bad"}', value: 1}]

  - name: a reader that stays unready, once only, and not one that soon recovers
    interval: 1m
    input_series:
      - series: rfid_reader_ready{instance="bad",reader="gate"}
        values: 0x40
      - series: rfid_reader_problems{instance="bad",reader="gate"}
        values: 1x40
      - series: rfid_reader_up{instance="bad",reader="gate"}
        values: 1x40
      - series: rfid_reader_ready{instance="good",reader="gate"}
        values: 0 0 0 1x40
      - series: rfid_reader_up{instance="good",reader="gate"}
        values: 0 1x40
    promql_expr_test:
      - {expr: *firing, eval_time: 1m}
      - expr: *firing
        eval_time: 2m
        exp_samples: &unready [{labels: '{alertname="RfidReaderNotReady", instance="bad"}', value: 1}]
      - {expr: *firing, eval_time: 20m, exp_samples: *unready}

  - name: many reconnects, and not two
    interval: 1m
    input_series:
      - series: rfid_reader_reconnects_total{instance="bad",reader="gate"}
        values: 0+1x6
      - series: rfid_reader_reconnects_total{instance="good",reader="gate"}
        values: 0 1 2x4
      - series: rfid_reader_up{instance="bad",reader="gate"}
        values: 1x40
      - series: rfid_reader_up{instance="good",reader="gate"}
        values: 1x40
    promql_expr_test:
      - {expr: *firing, eval_time: 4m}
      - expr: *firing
        eval_time: 6m
        exp_samples: [{labels: '{alertname="RfidReaderFlapping", instance="bad"}', value: 1}]

  - name: faults that go on, and not one burst
    interval: 1m
    input_series:
      - series: rfid_reader_faults_total{instance="bad",reader="gate",kind="checksum"}
        values: 0+20x20
      - series: rfid_reader_faults_total{instance="good",reader="gate",kind="checksum"}
        values: 0 500x19
      - series: rfid_reader_up{instance="bad",reader="gate"}
        values: 1x40
      - series: rfid_reader_up{instance="good",reader="gate"}
        values: 1x40
    promql_expr_test:
      - {expr: *firing, eval_time: 15m}
      - expr: *firing
        eval_time: 16m
        exp_samples: [{labels: '{alertname="RfidReaderLinkFaults", instance="bad"}', value: 1}]

  - name: an alarm, but not EAS or the last word of a reader that has gone
    interval: 1m
    input_series:
      - series: rfid_reader_alarm{instance="bad",reader="gate",name="noise"}
        values: 1x5
      - series: rfid_reader_alarm{instance="good",reader="gate",name="eas"}
        values: 1x5
      - series: rfid_reader_alarm{instance="gone",reader="gate",name="noise"}
        values: 1x5
      - series: rfid_reader_up{instance="bad",reader="gate"}
        values: 1x40
      - series: rfid_reader_up{instance="good",reader="gate"}
        values: 1x40
      - series: rfid_reader_up{instance="gone",reader="gate"}
        values: 1 1 1 1 0 0
    promql_expr_test:
      - {expr: *firing, eval_time: 4m}
      - expr: *firing
        eval_time: 5m
        exp_samples: [{labels: '{alertname="RfidReaderAlarm", instance="bad"}', value: 1}]

  - name: a problem, unless it is an alarm
    interval: 1m
    input_series:
      - series: rfid_reader_problems{instance="bad",reader="gate"}
        values: 1x40
      - series: rfid_reader_problems{instance="good",reader="gate"}
        values: 1x40
      - series: rfid_reader_alarm{instance="good",reader="gate",name="eas"}
        values: 1x40
      - series: rfid_reader_up{instance="bad",reader="gate"}
        values: 1x40
      - series: rfid_reader_up{instance="good",reader="gate"}
        values: 1x40
    promql_expr_test:
      - {expr: *firing, eval_time: 14m}
      - expr: *firing
        eval_time: 15m
        exp_samples: [{labels: '{alertname="RfidReaderProblem", instance="bad"}', value: 1}]

  - name: a buffer above half
    interval: 1m
    input_series:
      - series: rfid_reader_buffer_fill_ratio{instance="bad",reader="gate"}
        values: 0.6x40
      - series: rfid_reader_buffer_fill_ratio{instance="good",reader="gate"}
        values: 0.4x40
    promql_expr_test:
      - {expr: *firing, eval_time: 1m}
      - expr: *firing
        eval_time: 2m
        exp_samples: [{labels: '{alertname="RfidReaderBufferFilling", instance="bad"}', value: 1}]

  - name: an undecodable record, and not a read
    interval: 1m
    input_series:
      - series: rfid_events_total{instance="bad",reader="gate",type="undecodable"}
        values: 0 0 1
      - series: rfid_events_total{instance="good",reader="gate",type="read"}
        values: 0 0 1
      - series: rfid_reader_up{instance="bad",reader="gate"}
        values: 1x40
      - series: rfid_reader_up{instance="good",reader="gate"}
        values: 1x40
    promql_expr_test:
      - {expr: *firing, eval_time: 1m}
      - expr: *firing
        eval_time: 2m
        exp_samples: [{labels: '{alertname="RfidReaderUndecodable", instance="bad"}', value: 1}]

  - name: no read for over four days, even across a restart
    interval: 1m
    input_series:
      - series: rfid_reader_last_read_timestamp_seconds{instance="bad",reader="gate"}
        values: -350000 stale
      - series: rfid_reader_last_read_timestamp_seconds{instance="good",reader="gate"}
        values: -300000x5
      - series: rfid_reader_up{instance="bad",reader="gate"}
        values: 1x40
      - series: rfid_reader_up{instance="good",reader="gate"}
        values: 1x40
    promql_expr_test:
      - {expr: *firing, eval_time: 4m}
      - expr: *firing
        eval_time: 5m
        exp_samples: [{labels: '{alertname="RfidReaderSilent", instance="bad"}', value: 1}]

  - name: an undecodable record that was counted before the first scrape
    interval: 1m
    input_series:
      - series: rfid_events_total{instance="bad",reader="gate",type="undecodable"}
        values: _ _ 1
      - series: rfid_uptime_seconds{instance="bad"}
        values: _ _ 10
      - series: rfid_reader_up{instance="bad",reader="gate"}
        values: _ _ 1
    promql_expr_test:
      - {expr: *firing, eval_time: 1m}
      - expr: *firing
        eval_time: 2m
        exp_samples: [{labels: '{alertname="RfidReaderUndecodable", instance="bad"}', value: 1}]

  - name: a removed reader's alerts end, but for what it has lost
    interval: 1m
    input_series:
      - series: rfid_reader_up{instance="bad",reader="gate"}
        values: 1x20 stale
      - series: rfid_reader_reconnects_total{instance="bad",reader="gate"}
        values: 0+1x20 stale
      - series: rfid_reader_faults_total{instance="bad",reader="gate",kind="checksum"}
        values: 0+20x20 stale
      - series: rfid_events_total{instance="bad",reader="gate",type="undecodable"}
        values: 0+1x20 stale
      - series: rfid_events_lost_total{instance="bad",reader="gate",cause="line_damaged"}
        values: 0+1x20 stale
      - series: rfid_events_lost_total{instance="bad",reader="gate",cause="reader_overflow"}
        values: 0+1x20 stale
    promql_expr_test:
      - expr: count(ALERTS{alertstate="firing"})
        eval_time: 21m
        exp_samples: [{labels: '{}', value: 5}]
      - expr: *firing
        eval_time: 24m
        exp_samples: [{labels: '{alertname="RfidEventsLost", instance="bad"}', value: 1}]
