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
  - type: push
    name: push-nas
    connect:
      type: tls
      address: nas.home.arpa:8888
      ca: /etc/zrepl/peers/push-nas
      cert: /persist/hostc/keys/zrepl
      key: /persist/hostc/keys/zrepl
      server_cn: nas
      dial_timeout: 60s
    filesystems:
      zroot/save: true
    snapshotting:
      type: manual
    send:
      raw: true
      encrypted: false
      large_blocks: false
      compressed: false
    conflict_resolution:
      initial_replication: all
    pruning:
      keep_sender:
        - type: regex
          regex: .*
          negate: false
      keep_receiver:
        - type: regex
          regex: ^zrepl_
          negate: true
        - type: last_n
          count: 1
          regex: ^zrepl_
        - type: grid
          grid: 14x1d | 6x31d | 1x366d
          regex: ^zrepl_
