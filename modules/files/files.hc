# Files, links and directories.

# A slip in one of these files would close the way in.
let validatorFor(file: string) =
  if file == "/etc/sudoers" || startsWith(file, "/etc/sudoers.d/")
  then ["/bin/sh", "-c", read("sudoers-validate.sh"), "sudoers-validate", "%s"]
  else if file == "/etc/ssh/sshd_config" || startsWith(file, "/etc/ssh/sshd_config.d/")
  then ["/bin/sh", "-c", read("sshd-validate.sh"), "sshd-validate", "%s"]
  else []

## An address that the controller downloads from.
type DownloadUrl = string('^(https?|file)://[^\s\x00-\x1f]+$')

## A SHA-256, as `sha256sum` prints it.
type Checksum = string('^[0-9a-f]{64}$')

## A file or a symbolic link. It takes exactly one of `text`, `source`, `secret`, `url`, `link`, `lines` and `absent`.
type ManagedFile = {
  ## False leaves the path unmanaged, whichever module defines it.
  enable: bool = true,
  ## The contents.
  text: string?,
  ## A file to copy, named relative to the module that sets this. It may be binary.
  source: string?,
  ## Contents with secrets in them, which no plan, log or build output shows.
  secret: secret?,
  ## Where to download the contents. The controller does that once, and keeps them in its cache.
  url: DownloadUrl?,
  ## The checksum that the download must have.
  sha256: Checksum?,
  ## Makes the path a symbolic link to this target.
  link: string?,
  ## Lines to keep in a file that is otherwise left alone. `mode` and `owner` count only if the file has to be made.
  lines: set<string>,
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
  ## A command that must pass once all files are in place, before any unit takes them up, such as ["nginx", "-t"].
  ## It is for a fragment that cannot be checked alone.
  validateInPlace: list<string>,
  ## Removes the file or link that is there. It comes back when this leaves the config.
  absent: bool = false,
  ## Writes it only if nothing is there, and leaves it alone from then on.
  once: bool = false,
  ## Writes it before packages are installed, for a file that their installation reads.
  beforePackages: bool = startsWith(key, "/etc/apt/") || startsWith(key, "/etc/udev/rules.d/"),
}

## Files and links by absolute path. Missing parent directories are made.
option files: map<ManagedFile>

## Directories by absolute path. Whatever is in one that its `source` or archive lacks is left alone.
option directories: map<{
  ## The permissions, in octal.
  mode: string = "0755",
  ## A user's name, or a numeric id as text.
  owner: string = "root",
  ## A group's name, or a numeric id as text; by default the owner's primary group.
  group: string?,
  ## A folder to copy into it, named relative to the module that sets this.
  source: string?,
  ## Where to download a tar or zip archive to unpack into it.
  url: DownloadUrl?,
  ## The checksum that the archive must have.
  sha256: Checksum?,
  ## How many leading folders to drop from the archive's names, as with tar's --strip-components.
  strip: int(0..20) = 0,
  ## Units to restart when a file of the folder or archive changes.
  restart: set<string>,
  ## Units to reload then.
  reload: set<string>,
  ## Entries of `tasks` to run then.
  tasks: set<string>,
  ## A command that must pass then, before any unit takes the files up.
  validateInPlace: list<string>,
}>
