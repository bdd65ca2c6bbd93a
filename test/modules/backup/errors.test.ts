import { expect, it } from "vitest";
import { zfsRoot } from "../../generators/storage/fleet.ts";
import { type Mistake, reportsOf } from "../../generators/storage/mistakes.ts";

const pool = "pools.tank {}";
const server = (fields = "") => `${pool}\nbackup.server { enable = true, root = "tank/backups"${fields} }`;
const client = `${pool}\nbackup.datasets = ["tank/a"]`;
const job = (name: string, source: string, target: string) =>
  `syncoid.jobs.${name} { source = "${source}", target = "${target}" }`;

const mistakes: Record<string, Mistake[]> = {
  sanoid: [
    'sanoid.datasets."tank/a" {}',
    `${pool}\nsanoid.datasets."tank/a".template = "archive"`,
    'pools.templates {}\nsanoid.datasets."templates/a" {}',
    `${zfsRoot}\nsanoid.datasets.zroot.recursive = true`,
    `${zfsRoot}\nsanoid.datasets."zroot/system" {}`,
    `${pool}\n${job("a", "tank/a", "tank/b")}\nsanoid.datasets."tank/b" {}`,
    `${pool}\ndatasets."tank/photos" {}\nsanoid.datasets."tank/fotos" {}\nsanoid.datasets."tank/phtoos/raw" {}`,
  ],
  syncoid: [
    `${pool}\n${job("a", "tank/a", "tank/c")}\n${job("b", "tank/b", "tank/c")}`,
    `${pool}\n${job("a", "tank/a", "cold/a")}`,
    `${pool}\n${job("a", "tank/a", "tank/a")}`,
    `${pool}\n${job("a", "tank/a", "me@there:cold/a")}`,
    `${pool}\n${job("a", "tank/a;b", "tank/b")}`,
    `${pool}\n${job("a", "tank/a", "tank/b")}\ndatasets."tank/b" {}`,
    `${zfsRoot}\n${pool}\n${job("a", "zroot", "tank/b")}\nsyncoid.jobs.a.recursive = true`,
    [
      `${pool}\n${job("a", "tank/a", "me@there:cold/a")}`,
      { "b.hc": `${pool}\n${job("b", "tank/b", "you@there:cold/a")}` },
    ],
    `${pool}\n${job("a", "tank/a", "tank/b")}\nsyncoid.jobs.a.syncSnapshot = false
sanoid.templates.short.hourly = 4\nsanoid.datasets."tank/a".template = "short"`,
  ],
  sources: [
    'zrepl.jobs."a b" { type = "sink", root_fs = "tank", serve { type = "local", listener_name = "a" } }',
    'backup.datasets = ["tank/a"]',
    `${zfsRoot}\nbackup.datasets = ["zroot/system"]`,
    `${zfsRoot}\nbackup.datasets = ["zroot/svae"]`,
    `${pool}\ndatasets."tank/photos" {}\nbackup.datasets = ["tank/photo"]`,
    `${pool}\nbackup.datasets = ["tank/a", "tank/a/b/c"]`,
    [`${client}\nssh.enable = false`, { "nas.hc": server() }],
    [client, { "nas.hc": server(', schedule = "weekly"') }],
    [client, { "nas.hc": server(', schedule = "Sun 03:00"') }],
    [client, { "nas.hc": server(', schedule = "*-01-01 03:00"') }],
    `${pool}\nbackup.datasets = ["tank"]`,
    [
      `${client}\nsanoid.templates.short.hourly = 4\nsanoid.datasets."tank/a".template = "short"`,
      { "nas.hc": server() },
    ],
  ],
  servers: [
    "backup.server.enable = true",
    'backup.server { enable = true, root = "tank/backups" }',
    server(', exclude = ["nobody"]'),
    server(', via = "nobody"'),
    server(', via = "box"'),
    [server(', via = "web"'), { "web.hc": client }],
    [server(', via = "nas"'), { "nas.hc": server(', via = "box"') }],
    [server(', via = "nas"'), { "nas.hc": server(', exclude = ["web"]'), "web.hc": client }],
    server(', extra.box { address = "a", datasets = ["tank/a"] }'),
    server(', extra.old { address = "a b", user = "x y", datasets = ["r;m"] }'),
    [`${server()}\n${job("a", "tank/a", "tank/backups/web/tank/a")}`, { "web.hc": client }],
  ],
};

it.each(Object.entries(mistakes))("reports mistakes in %s", async (topic, sources) => {
  await expect(reportsOf(sources)).toMatchFileSnapshot(`golden/${topic}.txt`);
});
