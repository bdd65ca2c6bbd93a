# The resources that a feature module lowers its options to, beside `files`, `users` and `systemd`.

## Packages that features need. They stay apart from `packages`, so that forcing that list cannot drop them.
option system.packages: set<string>

## Packages that the way in or the data depends on. They are installed before storage is made, and never removed.
option system.keptPackages: set<string>

## Files that the host needs to boot and to be reached. Naming one of them in `files` too is an error.
option system.files: map<ManagedFile>

## Keys, made on the host when missing. Their public halves go to the lock file under these names.
option system.keys: map<{
  ## Where the private key lies.
  path: path = "${config.system.keyDirectory}/${key}",
  ## The user who may read it.
  owner: string = "root",
  ## For any other key than SSH's Ed25519: two scripts for `sh -e`.
  scripts: {
    ## Prints a new private key.
    make: string,
    ## Prints the public half of the key in the file "$1", as a word for its type and a word of base64.
    show: string,
  }?,
}>

## Values that must not change once a host has them. An apply writes them to the lock file, and they return in `lock.values`.
option system.locked: map<string>

## Where features keep the private keys that they ask for.
option system.keyDirectory: path = "/var/lib/hostc/keys"

## When set, each secret file is stored beneath this directory, and its own path becomes a link to it.
option system.secretDirectory: path?

## Directories whose contents a feature needs across boots. Impermanence keeps them.
option system.state: map<{
  ## The mode, in octal, that the directory gets if it has to be made.
  mode: string = "0755",
  ## Its owner in that case.
  owner: string = "root",
  ## Its group in that case; by default the owner's.
  group: string?,
}>

## Files, tasks and units of built-in features that a plan never folds, since they decide who gets in or what becomes of data.
option system.alwaysShown: set<string>

## Things for the applier, by kind and name. The options of a feature fill this in.
computed option system.resources: map<map<any>>

## What must hold on a running host before anything on it is changed.
option system.preconditions: map<{
  ## A shell script that changes nothing. Exit status 1 refuses the apply.
  test: string,
  ## What is wrong in that case, and what to do about it.
  message: string,
}>

## What the config asks for and cannot be done yet. Every plan lists these.
option system.deferred: map<{
  ## The kind of thing, such as "replication".
  kind: string,
  ## Why it waits, and what completes it.
  reason: string,
}>

## Shell scripts for what no other resource does. Within a stage they run in the order of definition.
option tasks: map<{
  ## What the plan shows, such as "join the tailnet".
  description: string = key,
  ## When it runs: `apt` before any package is installed; `storage` after `system.keptPackages`, before disks
  ## and pools; `packages` after all packages; `files` after files are written; and `units` last of all.
  stage: "apt" | "storage" | "packages" | "files" | "units" = "units",
  ## `chroot` when root rights in a Debian tree are enough; `running` when it needs a booted system.
  needs: "chroot" | "running" = "running",
  ## A script that changes nothing, and exits 0 when there is no work and 1 when there is. It runs while
  ## planning, so perhaps before any package is installed. Without it, the task runs when a file triggers it.
  unless: string?,
  ## The work: a script for `sh -e`, run as root with LC_ALL=C.
  run: string,
  ## The standard input of `run`. A secret in it is resolved only when the task is to run.
  input: secret?,
  ## A script to run when the task leaves the config.
  undo: string?,
  ## A script that runs just before `run`, and prints the commands that bring back what `run` is about to change.
  ## They are run if the change is not confirmed.
  record: string?,
  ## Also runs it the first time, and whenever `run` or the value of `input` has changed. Every plan then needs that secret.
  runOnChange: bool = false,
  ## How long `run` may take before it is ended, and the apply fails.
  timeout: duration = 1h,
  ## The apply fails if `unless` still finds work afterwards. Turn this off for work that ends later, or that is never done.
  verify: bool = !(trim(self.unless ?? "") in ["false", "/bin/false", "/usr/bin/false", "exit 1"]),
}>
