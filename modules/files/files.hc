# Files, links and directories.

# A slip in one of these files would close the way in.
let validatorFor(file: string) =
  if file == "/etc/sudoers" || startsWith(file, "/etc/sudoers.d/")
  then ["/bin/sh", "-c", read("sudoers-validate.sh"), "sudoers-validate", "%s"]
  else if file == "/etc/ssh/sshd_config" || startsWith(file, "/etc/ssh/sshd_config.d/")
  then ["/bin/sh", "-c", read("sshd-validate.sh"), "sshd-validate", "%s"]
  else []

## A file or a symbolic link. It takes exactly one of `text`, `source`, `secret` and `link`.
type ManagedFile = {
  ## False leaves the path unmanaged, whichever module defines it.
  enable: bool = true,
  ## The contents.
  text: string?,
  ## A file to copy, named relative to the module that sets this. It may be binary.
  source: string?,
  ## Contents with secrets in them, which no plan, log or build output shows.
  secret: secret?,
  ## Makes the path a symbolic link to this target.
  link: string?,
  ## The permissions, in octal.
  mode: string = if self.secret != null then "0600" else "0644",
  ## A user's name, or a numeric id as text.
  owner: string = "root",
  ## A group's name, or a numeric id as text; by default the owner's primary group.
  group: string?,
  ## Units to restart when the file changes. A name without a suffix is a service.
  restart: set<string>,
  ## Units to reload when the file changes.
  reload: set<string>,
  ## Entries of `tasks` to run when the file changes.
  tasks: set<string>,
  ## A command, as a list of words, that must accept the new file before it replaces the old.
  ## `%s` stands for the file's name, which is otherwise added as the last word.
  ## The configuration of sudo and of sshd is checked by that program unless this is set; [] turns that off.
  validate: list<string> = validatorFor(key),
}

## Files and links by absolute path. Missing parent directories are made.
option files: map<ManagedFile>

## Directories by absolute path. Their contents are left alone.
option directories: map<{
  ## The permissions, in octal.
  mode: string = "0755",
  ## A user's name, or a numeric id as text.
  owner: string = "root",
  ## A group's name, or a numeric id as text; by default the owner's primary group.
  group: string?,
}>
