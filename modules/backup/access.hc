# The accounts that backup peers log in to. The guard is their login shell, so it holds for every way in.

import "ends.hc" as ends

## Accounts for backup peers, by name. `backup` adds one for each peer of its edges.
option backup.logins: map<{
  ## Whether the peer may read the datasets, or extend them.
  role: "send" | "receive",
  ## The datasets, each without its descendants.
  datasets: set<string>,
  ## The peer's public key.
  publicKey: string,
  ## What the account is for.
  description: string = "Backup peer",
}>

let guard = "/usr/libexec/hostc/backup-guard"

for name, login in config.backup.logins {
  let shell = "/usr/libexec/hostc/backup-shells/${name}"
  system.files."${guard}" { text = read("guard.sh"), mode = "0755" }
  # The key's forced command keeps sshd's built-in sftp away. Tailscale SSH passes the request itself.
  system.files."${shell}" {
    text = """
      #!/bin/sh
      [ "$2" = forced ] || export SSH_ORIGINAL_COMMAND="$2"
      exec ${guard} ${login.role} ${join([quote(dataset) for dataset in login.datasets], " ")}
      """
    mode = "0755"
  }
  users."${name}" {
    system = true
    # sshd complains of a missing home, and syncoid would take the complaint for zfs's answer.
    home = "/"
    shell = shell
    description = login.description
    authorizedKeys = ["restrict,command=\"forced\" ${login.publicKey}"]
  }

  when login.role == "send" {
    storage.delegations =
      [{ dataset = dataset, user = name, permissions = ["send", "hold", "bookmark"] } for dataset in login.datasets]
  } else {
    storage.replicas = login.datasets
    # Dropping a partial receive takes `destroy`, which the peer must not have. The server's own account does it.
    users."${ends.runner}" { system = true, description = "Runs ZFS replication" }
    system.keptPackages = ["sudo"]
    system.alwaysShown = ["/etc/sudoers.d/${name}"]
    system.files."/etc/sudoers.d/${name}" {
      text = join([
        "${name} ALL=(${ends.runner}) NOPASSWD: /usr/sbin/zfs receive -A ${replace(dataset, ":", '\:')}\n"
        for dataset in login.datasets
      ], "")
      mode = "0440"
    }
    storage.delegations = flatten([
      [
        { dataset = dataset, user = name, permissions = ["receive:append|receive", "create", "mount"] },
        { dataset = dataset, user = ends.runner, permissions = ["destroy", "mount"] },
      ]
      for dataset in login.datasets
    ])
  }
}
