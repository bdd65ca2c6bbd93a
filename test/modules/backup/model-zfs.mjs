#!/usr/bin/env node
// A model of zfs(8), as far as syncoid, sanoid and hostc's scripts use it. Its state is the JSON file $MODEL_ZFS:
// { DATASET: { snapshots: [{ name, guid, creation }], bookmarks: [likewise] } }. Guids grow with time.
import { readFileSync, writeFileSync } from "node:fs";

const [verb, ...words] = process.argv.slice(2);
const stream = verb === "receive" ? readFileSync(0, "utf8") : "";
const state = JSON.parse(readFileSync(process.env.MODEL_ZFS, "utf8"));
const save = () => writeFileSync(process.env.MODEL_ZFS, JSON.stringify(state));
const print = (...columns) => console.log(columns.join("\t"));
const last = words.at(-1);

function fail(message) {
  console.error(message);
  process.exit(1);
}

const open = (name) => state[name] ?? fail(`cannot open '${name}': dataset does not exist`);

function find(full) {
  const [dataset, name] = full.split(/[@#]/);
  const list = open(dataset)[full.includes("#") ? "bookmarks" : "snapshots"];
  return { dataset, name, list, entry: list.find((each) => each.name === name) };
}

const versions = (dataset, kind) =>
  open(dataset)[`${kind}s`].map((each) => ({ ...each, full: dataset + (kind === "snapshot" ? "@" : "#") + each.name }));

const verbs = {
  get() {
    if (words[0] === "-Hrpt") {
      for (const { full, creation } of Object.keys(state).flatMap((name) => versions(name, "snapshot"))) {
        print(full, "creation", creation, "-");
      }
    } else if (words[0] === "-Hpd") {
      for (const { full, guid, creation } of versions(last, words[3])) {
        print(full, "guid", guid, "-");
        print(full, "creation", creation, "-");
      }
    } else if (open(last) && words.includes("value")) print("off");
    else print(last, words.at(-2), { name: last, used: 1 << 30 }[words.at(-2)] ?? "-", "-");
  },
  list() {
    if (words.includes("snapshot,bookmark")) {
      for (const { full, creation } of [...versions(last, "snapshot"), ...versions(last, "bookmark")])
        print(full, creation);
    } else {
      for (const name of Object.keys(state).sort()) if (name === last || name.startsWith(`${last}/`)) print(name);
    }
  },
  send() {
    const { list, entry } = find(last);
    const flag = words.at(-3);
    const base = flag === "-i" || flag === "-I" ? find(words.at(-2)).entry : null;
    if (base && base.guid >= entry.guid) fail("cannot send: not an earlier snapshot from the same fs");
    const snapshots = flag === "-I" ? list.filter(({ guid }) => guid > base.guid && guid <= entry.guid) : [entry];
    if (words.includes("-nvP")) print("size", 4096);
    else console.log(JSON.stringify({ base: base?.guid, snapshots }));
  },
  receive() {
    if (stream === "") fail("cannot receive: failed to read from stream");
    const { base, snapshots } = JSON.parse(stream);
    if (base === undefined) {
      if (state[last]) fail("cannot receive new filesystem stream: destination exists");
      open(last.slice(0, last.lastIndexOf("/")));
      state[last] = { snapshots: [], bookmarks: [] };
    } else if (open(last).snapshots.at(-1).guid !== base) {
      fail(`cannot receive incremental stream: destination ${last} has been modified`);
    }
    state[last].snapshots.push(...snapshots);
    save();
  },
  bookmark() {
    const { name, list, entry } = find(last);
    if (entry) fail(`cannot create bookmark '${last}': bookmark exists`);
    list.push({ ...find(words[0]).entry, name });
    save();
  },
  destroy() {
    const { list, entry } = find(last);
    list.splice(list.indexOf(entry ?? fail("could not find any snapshots to destroy")), 1);
    save();
  },
};

(verbs[verb] ?? (() => fail(`the model has no zfs ${verb}`)))();
