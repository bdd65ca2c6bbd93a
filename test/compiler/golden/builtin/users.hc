option host.stem: string
option users: map<{ uid: int, shell: path = "/bin/bash", groups: list<string> }>
option homes: map<path>

for name, user in config.users {
  homes."${name}" = "/home/${name}"
  assert user.uid != 0, "user `${name}` has uid 0, which is root's"
}
