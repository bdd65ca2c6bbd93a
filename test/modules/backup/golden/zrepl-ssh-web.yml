jobs:
  - type: snap
    name: snap-default
    filesystems:
      zroot/save: true
    snapshotting:
      type: periodic
      prefix: zrepl_
      interval: 1h
    pruning:
      keep:
        - type: regex
          regex: ^zrepl_
          negate: true
        - type: last_n
          count: 1
          regex: ^zrepl_
        - type: grid
          grid: 8x1h | 1x1d | 1x31d | 1x366d
          regex: ^zrepl_
  - type: source
    name: source-nas
    serve:
      type: stdinserver
      client_identities:
        - raw:nas
    filesystems:
      zroot/save: true
    snapshotting:
      type: manual
    send:
      raw: true
      encrypted: false
      large_blocks: false
      compressed: false
