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
  - type: snap
    name: snap-archive
    filesystems:
      tank/photos: true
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
          grid: 24x1h | 30x1d | 12x31d
          regex: ^zrepl_
  - type: push
    name: push-nas
    connect:
      type: local
      listener_name: local
      client_identity: nas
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
  - type: source
    name: source-vault
    serve:
      type: stdinserver
      client_identities:
        - raw:vault
    filesystems:
      zroot/save: true
      tank/photos: true
      tank/backups/web/zroot/save: true
    snapshotting:
      type: manual
    send:
      raw: true
      encrypted: false
      large_blocks: false
      compressed: false
  - type: sink
    name: sink-local
    serve:
      type: local
      listener_name: local
    root_fs: tank/backups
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
  - type: pull
    name: pull-web
    connect:
      type: ssh+stdinserver
      host: web.home.arpa
      user: hostc-zrep-nas
      port: 22
      identity_file: /persist/hostc/keys/backup
      options:
        - RemoteCommand=raw:nas
        - IdentitiesOnly=yes
        - ServerAliveInterval=60
        - HostKeyAlias=peer
        - UserKnownHostsFile=/etc/zrepl/peers/pull-web
        - GlobalKnownHostsFile=/dev/null
        - UpdateHostKeys=no
        - StrictHostKeyChecking=yes
      dial_timeout: 60s
    root_fs: tank/backups/web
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
