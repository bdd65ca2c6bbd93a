jobs:
  - type: pull
    name: pull-nas
    connect:
      type: ssh+stdinserver
      host: nas.home.arpa
      user: hostc-zrep-vault
      port: 22
      identity_file: /var/lib/hostc/keys/backup
      options:
        - RemoteCommand=raw:vault
        - IdentitiesOnly=yes
        - ServerAliveInterval=60
        - HostKeyAlias=peer
        - UserKnownHostsFile=/etc/zrepl/peers/pull-nas
        - GlobalKnownHostsFile=/dev/null
        - UpdateHostKeys=no
        - StrictHostKeyChecking=yes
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
