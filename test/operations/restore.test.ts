import { describe, expect, it } from "vitest";
import {
  candidatesAmong,
  choose,
  divergences,
  holdersOfLost,
  snapshotsToSend,
} from "../../operations/restore/choose.ts";
import { mountsOn } from "../../operations/restore/present.ts";
import { hostc, scratchFolder } from "../support/hostc.ts";

/** A letter is a snapshot, and later letters are newer. */
const versions = (letters: string) =>
  [...letters].map((name) => ({ name, guid: name, creation: name.charCodeAt(0), bytes: 0 }));
const history = (letters: string, bookmarks = "") => ({
  ...{ dataset: "d", children: [], encryptionRoot: null, resumeToken: null },
  ...{ snapshots: versions(letters), bookmarks: versions(bookmarks) },
});
const replica = (server: string, letters: string | null, relay: string | null = null, bookmarks = "") => ({
  ...{ server, relay, name: "d" },
  history: letters === null ? null : history(letters, bookmarks),
});
const chosen = (replicas, present = null, name = undefined) => choose("d", candidatesAmong(replicas, name), present);

describe("the replica to restore from", () => {
  it.each([
    ["the newest", [replica("nas", "ab"), replica("other", "abc")], "other@c"],
    ["of equals, the direct one", [replica("vault", "ab", "nas"), replica("nas", "ab")], "nas@b"],
    ["any that has a snapshot", [replica("nas", null), replica("new", ""), replica("vault", "a", "nas")], "vault@a"],
  ])("is %s", (_, replicas, wanted) => {
    const { replica, snapshot } = chosen(replicas, history("z"));
    expect(`${replica.server}@${snapshot.name}`).toBe(wanted);
  });

  it("is never, unasked, a copy of a reinstalled host's empty dataset", () => {
    expect(() => chosen([replica("nas", "abc"), replica("new", "z")], history("z"))).toThrow(/nothing in common/);
    expect(chosen([replica("nas", "ab"), replica("new", "bc")], history("c")).snapshot.name).toBe("c");
  });

  it("also gives the snapshots that other servers go on from", () => {
    const replicas = [replica("nas", "abcde"), replica("slow", "ab"), replica("vault", "abc", "nas")];
    const sent = (name) => snapshotsToSend(chosen(replicas, null, name), replicas).map((each) => each.name);
    expect([sent(undefined), sent("d"), sent("a")]).toEqual([["b", "e"], ["b", "d"], ["a"]]);
  });
});

describe("a dataset that was made at the time of m", () => {
  it.each([
    ["is not lost while its replicas continue it", "z", [replica("nas", "yz"), replica("new", null)], null],
    ["is lost if none does", "z", [replica("nas", "ab"), replica("new", null)], ["nas", "new"]],
    ["is lost though a server has copied it", "z", [replica("nas", "ab"), replica("new", "z")], ["nas"]],
    ["is not lost to a replica that only lags", "z", [replica("nas", "bz"), replica("vault", "ab", "nas")], null],
    ["is not lost again once it is restored", "kz", [replica("nas", "z"), replica("stale", "ab")], null],
    ["is not lost to one that was cut off later", "z", [replica("nas", "z"), replica("away", "no")], null],
  ])("%s", (_, letters, replicas, holders) => {
    const present = { ...history(letters), creation: "m".charCodeAt(0) };
    expect(holdersOfLost(present, replicas)?.map(({ server }) => server) ?? null).toEqual(holders);
  });
});

it.each([
  ["none, after a restore of the newest", history("c"), [replica("nas", "abc"), replica("vault", "ab", "nas")], []],
  ["none that a bookmark continues", history("z", "c"), [replica("nas", "abc")], []],
  [
    "none whose relay still has a bookmark",
    history("d"),
    [replica("nas", "cd", null, "b"), replica("vault", "ab", "nas")],
    [],
  ],
  ["each that is ahead", history("b"), [replica("nas", "abc"), replica("vault", "abc", "nas")], ["nas b", "vault b"]],
  [
    "not a relayed one that is ahead of its relay only",
    history("ac"),
    [replica("nas", "a"), replica("vault", "abc", "nas")],
    [],
  ],
  [
    "wholly, what has nothing in common",
    history("z"),
    [replica("nas", "ab"), replica("vault", "a", "nas")],
    ["nas -", "vault -"],
  ],
  [
    "a relayed one that a new relay cannot continue",
    history("z"),
    [replica("nas", null), replica("vault", "a", "nas")],
    ["vault -"],
  ],
  ["none behind a relay that does not answer", history("z"), [replica("vault", "a", "nas")], []],
])("sets aside %s", (_, source, replicas, wanted) => {
  expect(divergences(source, replicas).map(({ replica, base }) => `${replica.server} ${base?.name ?? "-"}`)).toEqual(
    wanted,
  );
});

it("finds a dataset's mounts, its binds and what lies on them, and not its namesakes'", () => {
  const mountinfo = `30 1 0:1 / /srv/my\\040files rw shared:2 - zfs tank/my\\040files rw
31 1 0:2 / /srv/other rw - zfs tank/my\\040files2 rw
32 1 0:1 /site /var/www rw shared:2 - zfs tank/my\\040files rw
33 32 0:3 / /var/www/cache rw - tmpfs tmpfs rw
34 1 0:4 / /var/www2 rw - tmpfs tmpfs rw
35 1 0:5 / /raw rw - zfs tank/my\\040files/raw rw`;
  expect(mountsOn("tank/my files", mountinfo).map(({ place, part }) => `${place} ${part}`)).toEqual([
    "/srv/my files /",
    "/var/www /site",
    "/var/www/cache /",
    "/raw /",
  ]);
});

it.each([
  [["hosts/vault.hc", "--yes"], 1, "no server of the fleet backs up vault"],
  [["hosts/nas.hc", "--list", "--dataset", "tank/scratch"], 1, "it has them of"],
  [["hosts/web.hc", "--list", "--from", "web"], 1, "the servers are nas, vault"],
  [["hosts/nas.hc", "--list", "--from", "vault:cold/x"], 64, "needs one --dataset"],
  [["hosts/web.hc", "--verify", "--passphrase", "hunter2"], 64, "not the secret itself"],
  [["hosts/web.hc", "--verify", "--beside"], 64, "cannot be used with"],
  [["hosts/web.hc"], 1, "pass --yes"],
])("refuses restore %j before it connects", async (words, status, message) => {
  // Every name leads nowhere.
  const nowhere = `${scratchFolder({ config: "ProxyCommand false\n" })}/config`;
  const result = await hostc(["restore", ...words, "--ssh-config", nowhere]);
  expect([result.status, result.stderr]).toEqual([status, expect.stringContaining(message)]);
});
