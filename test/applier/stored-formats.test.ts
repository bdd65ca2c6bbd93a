// What each format version looks like on disk. These samples never change: a new version adds its own.
import { describe, expect, it } from "vitest";
import { hostc, Subject, scratchFolder } from "../support/hostc.ts";
import { managedTreeOf } from "../support/tree.ts";

describe("format 1", () => {
  it("of the state is enough to undo what it records", async () => {
    const root = scratchFolder({
      "etc/motd": "ours\n",
      "etc/app/a": "a",
      "var/lib/hostc/originals/a5017c23a9f6ed2d1b4e0840": "stock\n",
      "var/lib/hostc/originals/3e599befa56068dda68b0442.none": "",
      "var/lib/hostc/originals/fba6705818563bce91471286.none": "",
      "var/lib/hostc/originals/a3d9ac4fdee9c2424e2fe957.none": "",
      "var/lib/hostc/originals/96b53e47e3fc7c29db4c5a4c.none": "",
      "var/lib/hostc/state.json": `{"format":1,"host":"box","paths":[["/etc/app",{"kind":"parent"}],
["/etc/app/a",{"kind":"file","hash":"ca978112ca1bbdcafac231b39a23dc4da786eff8147c4e72b9807785afee48bb",
"triggers":{"restart":["app.service"],"reload":[],"tasks":[]}}],
["/etc/motd",{"kind":"file","hash":"13102ad5e68a577a21dbe1aa6b16189e93e979278d6b9917d7f279a9a3dabd16"}],
["/srv",{"kind":"parent"}],["/srv/data",{"kind":"directory"}]],"packages":[["hello",{"keep":false}]],"holds":[],
"users":[["app",true]],"groups":[["app",true]],"memberships":[["app:adm",true]],"userFields":[["app:shell","/bin/bash"]],
"ids":[["user:app",1000]],"units":[["app.service",{"own":true,"wasEnabled":null}]],
"tasks":[["t",{"undo":null,"needs":"running","ran":true}]],"data":[["pool tank",true]],"properties":[["tank@atime",true]],
"delegations":[["tank@app@send",true]],"persisted":[]}`,
    });
    expect((await new Subject(["--root", root]).apply("")).summary).toEqual([
      "restore file /etc/motd",
      "remove file /etc/app/a",
    ]);
    expect(managedTreeOf(root)).toEqual({ "/etc": "755 directory", "/etc/motd": "644 stock\n" });
  });

  it("of the lock file reaches the modules whole", async () => {
    const entry = {
      hostId: "268d8242",
      machineId: "4fece85ef80ed27c81f8753a097cddd8",
      ids: { "user:hostc-backup": 799 },
      keys: { host: "ssh-ed25519 AAAAC3NzaC1lZDI1NTE5AAAAIBeSPe5hS5XSlKXCbJRah6o6tDKTbdpJGBzFwf42YcFn" },
    };
    const cwd = scratchFolder({ "box.hc": "", "hostc.lock": JSON.stringify({ format: 1, hosts: { box: entry } }) });
    expect(JSON.parse((await hostc(["eval", "box.hc", "lock"], { cwd })).stdout)).toEqual({ ...entry, values: {} });
  });
});
