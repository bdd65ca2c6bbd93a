# zrepl's configuration file as typed options. Names and tags are zrepl's own, so its manual applies.

## How a job reaches its other half.
type ZreplConnect = {
  ## By SSH, to an account that runs `zrepl stdinserver`.
  type: "ssh+stdinserver",
  ## The name or address.
  host: string,
  ## The account.
  user: string,
  ## The SSH port.
  port: port,
  ## The private key's file.
  identity_file: path,
  ## Options for ssh.
  options: list<string>,
  ## How long connecting may take.
  dial_timeout: string = "60s",
} | {
  ## By TLS, with a certificate at both ends.
  type: "tls",
  ## HOST:PORT.
  address: string,
  ## The file of the certificates to trust.
  ca: path,
  ## The file of this host's certificate.
  cert: path,
  ## The file of its key.
  key: path,
  ## The name in the other end's certificate.
  server_cn: string,
  ## How long connecting may take.
  dial_timeout: string = "60s",
} | {
  ## Within this daemon.
  type: "local",
  ## The listener to connect to.
  listener_name: string,
  ## The name to go by.
  client_identity: string,
}

## How a job waits for its other half.
type ZreplServe = {
  ## For `zrepl stdinserver`.
  type: "stdinserver",
  ## The names that it may be called with.
  client_identities: set<string>,
} | {
  ## For TLS.
  type: "tls",
  ## ADDRESS:PORT; without an address, on all.
  listen: string,
  ## The file of the certificates to trust.
  ca: path,
  ## The file of this host's certificate.
  cert: path,
  ## The file of its key.
  key: path,
  ## The common names of the clients.
  client_cns: set<string>,
} | {
  ## Within this daemon.
  type: "local",
  ## The name to listen under.
  listener_name: string,
}

## A reason to keep a snapshot. zrepl destroys every snapshot for which a job has none.
type ZreplKeep = {
  ## By its name.
  type: "regex",
  ## The names.
  regex: string,
  ## Keeps all other names instead.
  negate: bool = false,
} | {
  ## The newest.
  type: "last_n",
  ## How many.
  count: int(1..),
  ## The names that count.
  regex: string,
} | {
  ## The oldest in each of a row of spans, going back from the newest.
  type: "grid",
  ## The spans, as in "24x1h | 14x1d".
  grid: string,
  ## The names that count.
  regex: string,
}

## When a job takes snapshots.
type ZreplSnapshotting = {
  ## Never.
  type: "manual",
} | {
  ## At an interval.
  type: "periodic",
  ## What their names start with.
  prefix: string,
  ## As in "15m".
  interval: string,
}

## What is kept at the two ends. The end that connects prunes both.
type ZreplPruning = {
  ## On the source.
  keep_sender: list<ZreplKeep>,
  ## On the replica.
  keep_receiver: list<ZreplKeep>,
}

## The flags of zfs-send(8).
type ZreplSend = {
  ## Sends blocks as they are stored.
  raw: bool = true,
  ## Whether the datasets are encrypted, and stay so. With `raw`, zrepl refuses each dataset of which this is untrue.
  encrypted: bool = false,
  ## Leaves large records whole.
  large_blocks: bool = !self.raw,
  ## Leaves them compressed.
  compressed: bool = !self.raw,
}

## How streams are received.
type ZreplReceive = {
  ## The properties in a stream.
  properties: {
    ## Those that a sender has no say in.
    inherit: set<string> = ["mountpoint", "readonly", "volmode", "sharenfs", "sharesmb"],
  },
  ## The empty parents that zrepl makes.
  placeholder: {
    ## Whether they are encrypted as their own parents are.
    encryption: "inherit" | "off" = "inherit",
  },
}

## What to do where the two ends have no snapshot in common.
type ZreplConflicts = {
  ## The snapshots that a new replica gets.
  initial_replication: "all" | "most_recent" | "fail" = "all",
}

## zrepl's jobs. `backup.engine = "zrepl"` writes them. Names are stored in holds and bookmarks, so they should stay.
option zrepl.jobs: map<{
  ## Takes snapshots and prunes them.
  type: "snap",
  ## The job's name.
  name: string = key,
  ## The datasets.
  filesystems: map<bool>,
  ## When it takes them.
  snapshotting: ZreplSnapshotting,
  ## How it prunes.
  pruning: {
    ## What stays.
    keep: list<ZreplKeep>,
  },
} | {
  ## Offers datasets to one `pull` job.
  type: "source",
  ## The job's name.
  name: string = key,
  ## How it is reached.
  serve: ZreplServe,
  ## The datasets.
  filesystems: map<bool>,
  ## When it takes snapshots.
  snapshotting: ZreplSnapshotting = { type = "manual" },
  ## How it sends.
  send: ZreplSend,
} | {
  ## Copies what a `source` job offers.
  type: "pull",
  ## The job's name.
  name: string = key,
  ## How it reaches that job.
  connect: ZreplConnect,
  ## The dataset that holds the replicas.
  root_fs: string,
  ## How often it runs by itself.
  interval: string = "manual",
  ## How it receives.
  recv: ZreplReceive,
  ## How it starts a replica.
  conflict_resolution: ZreplConflicts,
  ## How it prunes.
  pruning: ZreplPruning,
} | {
  ## Sends datasets to a `sink` job.
  type: "push",
  ## The job's name.
  name: string = key,
  ## How it reaches that job.
  connect: ZreplConnect,
  ## The datasets.
  filesystems: map<bool>,
  ## When it takes snapshots.
  snapshotting: ZreplSnapshotting = { type = "manual" },
  ## How it sends.
  send: ZreplSend,
  ## How it starts a replica.
  conflict_resolution: ZreplConflicts,
  ## How it prunes.
  pruning: ZreplPruning,
} | {
  ## Receives from `push` jobs.
  type: "sink",
  ## The job's name.
  name: string = key,
  ## How it is reached.
  serve: ZreplServe,
  ## The dataset that holds one dataset for each client.
  root_fs: string,
  ## How it receives.
  recv: ZreplReceive,
}>
