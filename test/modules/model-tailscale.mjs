// A stand-in for the `tailscale` command of release 1.103 and the daemon behind it. It refuses what the real one does,
// and also any real flag that it does not model. Its state is node.json in the current directory.
import { readFileSync, writeFileSync } from "node:fs";
import { isIP, SocketAddress } from "node:net";

const node = JSON.parse(readFileSync("node.json", "utf8"));
const ownServers = ["https://controlplane.tailscale.com", "https://login.tailscale.com"];

function refuse(message, status = 1) {
  console.error(message);
  process.exit(status);
}

/** Go's syntax. `defaults` names the flags, and gives their types. */
function parse(words, defaults) {
  const given = {};
  while (words.length > 0) {
    const [, name, attached] = /^--?([^=]+)(?:=(.*))?$/s.exec(words.shift()) ?? refuse("too many non-flag arguments");
    if (!(name in defaults)) refuse(`flag provided but not defined: -${name}`, 2);
    if (name in given) refuse(`flag -${name} provided multiple times`, 2);
    if (typeof defaults[name] === "string")
      given[name] = attached ?? words.shift() ?? refuse(`-${name} needs a value`, 2);
    else if ([undefined, "true", "false"].includes(attached)) given[name] = attached !== "false";
    else refuse(`invalid boolean value "${attached}" for -${name}`, 2);
  }
  return given;
}

const canonical = (ip) => new SocketAddress({ address: ip, family: `ipv${isIP(ip)}` }).address;

function bitsOf(ip) {
  const binary = (parts, base, width) =>
    parts.map((part) => parseInt(part, base).toString(2).padStart(width, "0")).join("");
  if (isIP(ip) === 4) return binary(ip.split("."), 10, 8);
  const [head, tail = ""] = ip.split("::").map((half) => binary(half.split(":").filter(Boolean), 16, 16));
  return head.padEnd(128 - tail.length, "0") + tail;
}

function routesOf(list, asExitNode) {
  const routes = (list === "" ? [] : list.split(",")).map((route) => {
    const [ip, length] = route.split("/");
    if (!isIP(ip) || !(Number(length) <= bitsOf(ip).length)) refuse(`"${route}" is not a valid CIDR prefix`);
    if (bitsOf(ip).slice(Number(length)).includes("1")) refuse(`${route} has non-address bits set`);
    return `${canonical(ip)}/${length}`;
  });
  if (routes.includes("0.0.0.0/0") !== routes.includes("::/0")) refuse("a default route lacks its counterpart");
  const all = [...new Set([...(asExitNode ? ["0.0.0.0/0", "::/0"] : []), ...routes])];
  return all.length > 0 ? all : null;
}

const settings = {
  "accept-routes": false,
  "accept-dns": true,
  "accept-risk": "",
  "advertise-routes": "",
  "advertise-exit-node": false,
  "exit-node": "",
  "exit-node-allow-lan-access": false,
  hostname: "",
  ssh: false,
};
const plainPrefs = {
  "accept-routes": "RouteAll",
  "accept-dns": "CorpDNS",
  "exit-node-allow-lan-access": "ExitNodeAllowLANAccess",
  hostname: "Hostname",
  ssh: "RunSSH",
};
const offersExit = () => node.prefs.AdvertiseRoutes?.includes("0.0.0.0/0") ?? false;

function chooseExitNode(ip) {
  const peer = isIP(ip) && node.state === "Running" ? node.exitNodes[canonical(ip)] : undefined;
  if (ip !== "" && !isIP(ip)) refuse(`invalid value "${ip}" for --exit-node`);
  if (ip !== "" && node.state === "Running" && !peer) refuse(`no node found in netmap with IP ${ip}`);
  Object.assign(node.prefs, { ExitNodeID: peer ?? "", ExitNodeIP: ip === "" || peer ? "" : canonical(ip) });
}

function change(flags) {
  const { prefs } = node;
  // The caller is taken to be connected over the tailnet, with no terminal to confirm on.
  if ("ssh" in flags && flags.ssh !== prefs.RunSSH && !/(^|,)(lose-ssh|all)(,|$)/.test(flags["accept-risk"] ?? ""))
    refuse("aborted, no changes made");
  for (const [flag, pref] of Object.entries(plainPrefs)) if (flag in flags) prefs[pref] = flags[flag];
  const subnets = (prefs.AdvertiseRoutes ?? []).filter((route) => !route.endsWith("/0")).join(",");
  prefs.AdvertiseRoutes = routesOf(flags["advertise-routes"] ?? subnets, flags["advertise-exit-node"] ?? offersExit());
  if ("exit-node" in flags) chooseExitNode(flags["exit-node"]);
  if (offersExit() && (prefs.ExitNodeID || prefs.ExitNodeIP)) refuse("cannot advertise an exit node and use one");
}

function logIn(argument, tags) {
  const key = argument.startsWith("file:") ? readFileSync(argument.slice(5), "utf8").trim() : argument;
  const [secret, query] = key.split("?");
  const attributes = new URLSearchParams(query);
  if (secret.startsWith("tskey-client-")) {
    if (tags.length === 0) refuse("oauth authkeys require --advertise-tags");
    for (const name of attributes.keys())
      if (!["ephemeral", "preauthorized", "baseURL"].includes(name)) refuse(`unknown attribute "${name}"`);
    node.login = {
      secret,
      ephemeral: attributes.get("ephemeral") !== "false",
      preauthorized: attributes.get("preauthorized") === "true",
    };
  } else if (/^tskey-auth-[\w-]+$/.test(key)) node.login = { secret };
  else if (key.startsWith("hskey-auth-")) {
    // As Headscale 0.29 does.
    if (tags.length > 0) refuse(`backend error: requested tags [${tags.join(" ")}] are invalid or not permitted`);
    Object.assign(node, { login: { secret }, tags: node.tagsOfKey });
  } else refuse("backend error: invalid key");
  node.hasKey = true;
}

function up(words) {
  const own = { "login-server": ownServers[0], "advertise-tags": "", "auth-key": "", timeout: "", reset: false };
  const flags = { ...settings, ...own, ...parse(words, { ...settings, ...own }) };
  const tags = flags["advertise-tags"].split(",").filter(Boolean);
  const servers = [flags["login-server"], node.prefs.ControlURL];
  if (!flags.reset) refuse("changing settings via 'tailscale up' requires mentioning all non-default flags");
  if (!/^(\d+(ms|s|m|h))+$/.test(flags.timeout)) refuse("without a valid --timeout, this could wait for ever", 2);
  if (flags["exit-node-allow-lan-access"] && !flags["exit-node"]) refuse("LAN access needs --exit-node");
  for (const tag of tags) if (!/^(tag:)?[A-Za-z][A-Za-z\d-]*$/.test(tag)) refuse(`tag: "${tag}" is invalid`);
  if (node.state === "Running" && servers[0] !== servers[1] && !servers.every((url) => ownServers.includes(url)))
    refuse("can't change --login-server without --force-reauth");
  change(flags);
  if (flags["auth-key"]) logIn(flags["auth-key"], tags);
  else if (node.state === "NeedsLogin") refuse("timeout waiting for Tailscale service to enter a Running state");
  Object.assign(node.prefs, { ControlURL: servers[0], AdvertiseTags: tags.length > 0 ? tags : null });
  node.state = "Running";
}

function status(words) {
  if (!parse(words, { json: false, peers: true }).json) refuse("only --json is modelled");
  const { ExitNodeID: ID } = node.prefs;
  const TailscaleIPs = Object.keys(node.exitNodes)
    .filter((ip) => node.exitNodes[ip] === ID)
    .map((ip) => `${ip}/${bitsOf(ip).length}`);
  const report = {
    Version: "1.103.0",
    BackendState: node.state,
    HaveNodeKey: node.hasKey || undefined,
    TailscaleIPs: ["100.64.0.1"],
    Self: { HostName: "box", TailscaleIPs: ["100.64.0.1"], ExitNode: false, Tags: node.tags },
    ExitNodeStatus: TailscaleIPs.length > 0 ? { ID, Online: true, TailscaleIPs } : undefined,
    Health: [],
  };
  console.log(JSON.stringify(report, null, 2));
}

const [command, ...words] = process.argv.slice(2);
if (node.state === "down") refuse("failed to connect to local tailscaled");
if (command === "status") status(words);
else if (command === "debug" && words.join(" ") === "prefs") console.log(JSON.stringify(node.prefs, null, "\t"));
else {
  node.calls.push([command, ...words].join(" "));
  if (command === "up") up(words);
  else if (command === "logout") Object.assign(node, { state: "NeedsLogin", tags: undefined });
  else if (command === "set" && words.length > 0) change(parse(words, settings));
  else refuse(`tailscale: unknown subcommand or no flags: ${command}`);
  writeFileSync("node.json", JSON.stringify(node));
}
