# How the two halves of a zrepl job find and trust each other.

import "../../lib/address.hc" as address
import "../../lib/lock.hc" as lock
import "../ends.hc" as ends
import "../rule.hc" as rule

## How peers connect to this host's zrepl: through sshd, or straight to the daemon.
option zrepl.transport: "ssh" | "tls" = "ssh"

## With TLS, the port that hosts push to. Each server that pulls has three of the ports that follow.
option zrepl.port: int(1..65000) = 8888

## This host's certificate from a private CA of yours. Without one, the host makes its own, and hostc.lock pins it.
option zrepl.tls: {
  ## The CA's certificate, as PEM text.
  ca: string('-----BEGIN CERTIFICATE-----'),
  ## The host's, with its file's stem as common name and DNS name, for use as both client and server.
  certificate: string('-----BEGIN CERTIFICATE-----'),
  ## Its private key.
  key: secret,
}?

let me = config.host.stem

let streams = ["raw", "plain", "encrypted"]

## zrepl refuses an encrypted dataset in a job that is only `raw`, and any other in one that is `encrypted`.
let streamOf(edge: BackupEdge) =
  if ends.sendsEncrypted(edge) then "encrypted" else if ends.sendOptions(edge) == "w" then "raw" else "plain"

# zrepl stores a job's name in its holds, which a job of another name would never release.
let lastingName(peer: string) = let first = fleet[peer].host.firstStem in if first in fleet then peer else first

## One job sends all of its datasets alike, so each kind of stream has a job of its own.
let jobName(kind: string, edge: BackupEdge, peer: string) =
  "${kind}${if streamOf(edge) == "raw" then "" else "_${streamOf(edge)}"}-${lastingName(peer)}"

## The account that a peer logs in to.
let account(peer: string) = "hostc-zrep-${ends.accountOf(peer)}"

let renamed = [name for name, peer in fleet where peer.backup.engine == "zrepl" && len(peer.host.formerStems) > 0]

# A relay that offered a renamed host's replicas under another path than the server has would send them in full.
# With this in the identity, the two connect only while they agree on the names.
let agreement(edge: BackupEdge) =
  if edge.from == rule.relayOf(edge.to) && len(renamed) > 0 then ":${slice(sha256(join(renamed, "/")), 0, 6)}" else ""

## What the client goes by. A sink files the replicas under that name, and no host's name has a colon.
let identity(edge: BackupEdge) = if edge.mode == "pull" then "${streamOf(edge)}:${edge.to}${agreement(edge)}" else edge.from

let tlsPort(edge: BackupEdge) = fleet[ends.listenerOf(edge)].zrepl.port
  + (if edge.mode == "push" then 0 else 1 + 3 * indexOf(rule.servers, edge.to) + indexOf(streams, streamOf(edge)))

let trustFile(job: string) = "/etc/zrepl/peers/${job}"
let certificateFile = if config.zrepl.tls == null then config.system.keys[ends.certificateName(me)].path else "/etc/zrepl/host.crt"
let keyFile = if config.zrepl.tls == null then config.system.keys[ends.certificateName(me)].path else "/etc/zrepl/host.key"

## What a peer's certificate must be, or be signed by.
let trusted(peer: string) =
  let tls = fleet[peer].zrepl.tls in
  if tls != null then trim(tls.ca) + "\n"
  else "-----BEGIN CERTIFICATE-----\n${split(lock.keyOf(peer, ends.certificateName(peer)), " ")[1]}\n-----END CERTIFICATE-----\n"

let connect(job: string, edge: BackupEdge) =
  let listener = fleet[ends.listenerOf(edge)].backup in
  if edge.mode == "local" then { type = "local", listener_name = "local", client_identity = me }
  else if ends.usesTls(edge) then {
    type = "tls",
    address = address.withPort(listener.address, tlsPort(edge)),
    ca = trustFile(job),
    cert = certificateFile,
    key = keyFile,
    server_cn = ends.listenerOf(edge),
  }
  else {
    type = "ssh+stdinserver",
    host = listener.address,
    user = account(me),
    port = listener.port,
    identity_file = config.system.keys.backup.path,
    options = [
      "RemoteCommand=${identity(edge)}", "IdentitiesOnly=yes", "ServerAliveInterval=60", "HostKeyAlias=peer",
      "UserKnownHostsFile=${trustFile(job)}", "GlobalKnownHostsFile=/dev/null", "UpdateHostKeys=no",
      "StrictHostKeyChecking=yes",
    ],
  }

## The edges have one job at this end.
let serve(job: string, edges: list<BackupEdge>) =
  if edges[0].mode == "local" then { type = "local", listener_name = "local" }
  else if ends.usesTls(edges[0]) then {
    type = "tls",
    listen = ":${tlsPort(edges[0])}",
    ca = trustFile(job),
    cert = certificateFile,
    key = keyFile,
    client_cns = [ends.clientOf(edge) for edge in edges],
  }
  else { type = "stdinserver", client_identities = [identity(edge) for edge in edges] }
