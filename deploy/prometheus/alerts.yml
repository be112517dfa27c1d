# critical: reads are being lost, or do not reach the backend. warning: look within a working day.
# `last_over_time(rfid_reader_up[2m])` ends an alert once its reader is removed, and bridges a restart.
# After a change: promtool test rules *.test.yml
groups:
  - name: rfid-gateway
    rules:
      - alert: RfidGatewayDown
        expr: up{job="rfid-gateway"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} does not answer"
          action: Check its power and network, then `systemctl status rfid-gateway` and `http.listen`.

      - alert: RfidGatewayRestarting
        expr: resets(rfid_uptime_seconds[30m]) >= 3
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has restarted {{ $value }} times in 30 minutes"
          action: Find the cause in `journalctl -u rfid-gateway`; if it shows none, suspect the power supply.

      - alert: RfidConfigRefused
        expr: rfid_config_ok == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} refused its changed configuration, and runs on the old one"
          action: Mend what `rfid-gateway check` lists and reload, before a restart meets the bad file.

      - alert: RfidClockNotSynchronised
        expr: rfid_clock_synced == 0
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} dates its events by a clock that is not synchronised"
          action: See `timedatectl timesync-status`, and give it a time server that it can reach.

      # The problem lasts 60 s beyond the last sign of the other, which may be away at times.
      - alert: RfidGatewayNameTaken
        expr: max_over_time(rfid_gateway_problem{kind="duplicate_name"}[2m]) == 1
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "Another gateway has the name of {{ $labels.instance }}"
          action: Give each gateway its own `gateway.id`, and its own `mqtt.client_id` if that is set.

      - alert: RfidGatewayProblem
        expr: rfid_gateway_problem{kind!~"duplicate_name|no_subscribers|volatile_journal"} == 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has a problem: {{ $labels.kind }}"
          action: Read `problems` in the gateway's status, or its log; they say what mends it.

  - name: rfid-delivery
    rules:
      # A loss that is found at the start is counted before the first scrape, so nothing increases.
      - alert: RfidEventsLost
        expr: >-
          increase(rfid_events_lost_total{cause!~"not_listening|line_damaged|visitors_uncounted"}[1h]) > 0
          or rfid_events_lost_total{cause!~"not_listening|line_damaged|visitors_uncounted"} > 0
          and on (instance) rfid_uptime_seconds < 3600
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} lost events of {{ $labels.reader }}: {{ $labels.cause }}"
          action: Remove the cause, and take count and period from the reader's `loss` event.

      # Every restart is one gap for a reader that keeps no copy, so it takes several.
      - alert: RfidReadsMissed
        expr: >-
          increase(rfid_events_lost_total{cause=~"not_listening|line_damaged"}[1h]) > 3
          and on (instance, reader) last_over_time(rfid_reader_up[2m])
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} keeps missing reads of {{ $labels.reader }}: {{ $labels.cause }}"
          action: Check the reader's link, or use a mode in which it holds its reads.

      # Some sites have another program zero the counter every night, so it takes several.
      - alert: RfidVisitorsUncounted
        expr: >-
          increase(rfid_events_lost_total{cause="visitors_uncounted"}[1h]) > 3
          and on (instance, reader) last_over_time(rfid_reader_up[2m])
        labels: {severity: warning}
        annotations:
          summary: "The people counter of {{ $labels.reader }} at {{ $labels.instance }} keeps jumping"
          action: See its totals in the log; check its power, and that no other program sets it.

      - alert: RfidBrokerAway
        expr: rfid_mqtt_connected == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has no broker, and keeps its events in the journal"
          action: Its /readyz names the cause; check the broker, the network, the login and the certificate.

      - alert: RfidBrokerRefusesEvents
        expr: increase(rfid_mqtt_refused_total[5m]) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "The broker refuses the events of {{ $labels.reader }} on {{ $labels.instance }}"
          action: Let the gateway's user write to its topics in the broker's ACL; the events are kept.

      - alert: RfidNobodySubscribes
        expr: rfid_gateway_problem{kind="no_subscribers"} == 1
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "The broker passes events of {{ $labels.instance }} on to nobody"
          action: Start the backend, and compare its topics with `mqtt.topic_prefix` and `mqtt.batch`.

      - alert: RfidBacklogOld
        expr: rfid_journal_oldest_pending_age_seconds > 900
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "An event has waited {{ $value | humanizeDuration }} on {{ $labels.instance }}"
          action: See its /readyz for the cause, and `rfid-gateway journal status` for what waits.

      - alert: RfidJournalInRam
        expr: rfid_journal_durable == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The journal of {{ $labels.instance }} will not outlast a reboot"
          action: Set `gateway.state_dir` to a folder on a disk, outside any overlay, and restart.

      # Kept events count as room, not as used: they give way.
      - alert: RfidJournalFilling
        expr: rfid_journal_used_bytes / (rfid_journal_used_bytes + rfid_journal_room_bytes) > 0.8
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The journal of {{ $labels.instance }} is {{ $value | humanizePercentage }} full"
          action: Restore delivery, free the disk, or raise `gateway.max_journal_mb` and reload.

      - alert: RfidJournalRefusesEvents
        expr: rfid_journal_ok == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "The journal of {{ $labels.instance }} takes no events"
          action: Its /readyz says whether it is full or the disk fails; make room, or replace the card.

      - alert: RfidCommitsSlow
        expr: >-
          rate(rfid_journal_commit_seconds_sum[10m]) / rate(rfid_journal_commit_seconds_count[10m])
          > 0.25
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "A commit takes {{ $value | humanizeDuration }} on {{ $labels.instance }}"
          action: Look for I/O errors in `dmesg` and for another busy writer; replace a worn SD card.

  - name: rfid-readers
    rules:
      - alert: RfidReaderDown
        expr: rfid_reader_up == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.reader }} on {{ $labels.instance }} is offline"
          action: The gateway's /readyz names the cause; check the reader's power and cable.

      - alert: RfidReaderNotReady
        expr: rfid_reader_ready == 0 and rfid_reader_up == 1
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.reader }} on {{ $labels.instance }} is online, but cannot give reads"
          action: Read its problems on the live page or in /readyz; they name the command that mends it.

      - alert: RfidReaderFlapping
        expr: >-
          increase(rfid_reader_reconnects_total[30m]) > 5
          and on (instance, reader) last_over_time(rfid_reader_up[2m])
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.reader }} on {{ $labels.instance }} keeps losing its link"
          action: Check its cable and power supply, and that no other program connects to it.

      - alert: RfidReaderLinkFaults
        expr: >-
          increase(rfid_reader_faults_total[10m]) > 10
          and on (instance, reader) last_over_time(rfid_reader_up[2m])
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.reader }} on {{ $labels.instance }} has many faults: {{ $labels.kind }}"
          action: Check cable, shielding and line settings; for `stranger`, the reader's `source`.

      # EAS is a tag at the gate, which is the backend's business and no fault.
      - alert: RfidReaderAlarm
        expr: rfid_reader_alarm{name!="eas"} == 1 and on (instance, reader) rfid_reader_up == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.reader }} on {{ $labels.instance }} reports {{ $labels.name }}"
          action: Follow the advice in the reader's status; check antenna, cable, noise sources and cooling.

      - alert: RfidReaderProblem
        expr: >-
          rfid_reader_problems > 0 and rfid_reader_up == 1
          unless on (instance, reader) rfid_reader_alarm == 1
          unless on (instance, reader) rfid_reader_ready == 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.reader }} on {{ $labels.instance }} is online, but has a problem"
          action: Read it on the live page or in the reader's status, which says what mends it.

      - alert: RfidReaderBufferFilling
        expr: rfid_reader_buffer_fill_ratio > 0.5
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: >-
            The buffer of {{ $labels.reader }} on {{ $labels.instance }} is
            {{ $value | humanizePercentage }} full
          action: Make room in the journal if it is full; else use a faster link or a longer valid time.

      - alert: RfidReaderUndecodable
        expr: >-
          increase(rfid_events_total{type="undecodable"}[1h]) > 0
          and on (instance, reader) last_over_time(rfid_reader_up[2m])
          or rfid_events_total{type="undecodable"} > 0 and on (instance) rfid_uptime_seconds < 3600
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.reader }} on {{ $labels.instance }} sends records that make no sense"
          action: Compare its record format with the configuration; the `undecodable` events have the bytes.

      # Four days outlast a long weekend. The range bridges a restart, which forgets the last read.
      # Without a read in that range, the silence counts from when the reader was first online.
      - alert: RfidReaderSilent
        expr: >-
          time() - (max_over_time(rfid_reader_last_read_timestamp_seconds[14d])
          or min_over_time(timestamp(rfid_reader_up == 1)[14d:1h])) > 4 * 86400
          and rfid_reader_up == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: >-
            {{ $labels.reader }} on {{ $labels.instance }} has read nothing for
            {{ $value | humanizeDuration }}
          action: Hold a tag to it; if nothing comes, check its antenna and that its RF field is on.
