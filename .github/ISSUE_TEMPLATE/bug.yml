name: Something does not work
description: Reads are missing or wrong, a reader stays offline, or a command fails.
body:
  - type: textarea
    id: what
    attributes:
      label: What did you do, and what happened?
      description: Say also what you expected, and at about what time it was.
    validations:
      required: true
  - type: input
    id: reader
    attributes:
      label: Reader
      description: The type on its label, and how it is connected.
      placeholder: ID ISC.LR1002-E, by Ethernet
  - type: textarea
    id: bundle
    attributes:
      label: Support bundle
      description: |
        Run `sudo rfid-gateway support --out support.zip`, and drop the zip here. It does not disturb
        reading. Secrets and tag ids are left out; names, addresses and device ids are in it.
    validations:
      required: true
  - type: textarea
    id: capture
    attributes:
      label: Capture
      description: |
        If reads are missing or wrong, run
        `sudo rfid-gateway reader capture NAME --seconds 30 --out capture.txt` while a tag passes,
        and drop the file here. **It holds tag ids and tag memory**, so use test tags, and no
        patron's card. Say whether we may add it to the project's tests.
