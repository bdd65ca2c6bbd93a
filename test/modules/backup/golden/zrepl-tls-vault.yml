jobs:
  - type: pull
    name: pull-nas
    connect:
      type: tls
      address: nas.home.arpa:8892
      ca: /etc/zrepl/peers/pull-nas
      cert: /var/lib/hostc/keys/zrepl
      key: /var/lib/hostc/keys/zrepl
      server_cn: nas
      dial_timeout: 60s
    root_fs: cold/backups/nas
    interval: manual
    recv:
      properties:
        inherit:
          - mountpoint
          - readonly
          - volmode
          - sharenfs
          - sharesmb
      placeholder:
        encryption: inherit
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
