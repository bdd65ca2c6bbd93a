import { instance } from "@viz-js/viz";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { visible } from "../../../compiler/escape/visible.ts";
import { escapeXml } from "../../../compiler/escape/xml.ts";
import { quoteMermaid } from "../../../generators/escape/mermaid.ts";
import { renderDot } from "../../../generators/topology/dot.ts";
import { renderMermaid } from "../../../generators/topology/mermaid.ts";
import { pictureOf } from "../../../generators/topology/picture.ts";
import { renderSvg } from "../../../generators/topology/svg/index.ts";
import { renderTable } from "../../../generators/topology/table.ts";
import { mixedFleet, offering, server, topologyIn } from "./fleets.ts";

const decoded = (text: string, entity: RegExp) => text.replace(entity, (_, code) => String.fromCodePoint(Number(code)));

const namedEntities: Record<string, string> = { amp: "&", lt: "<", gt: ">", quot: '"' };

function textsIn(svg: string): string[] {
  return [...svg.matchAll(/<text [^>]*>([^<]*)<\/text>/g)].map(([, text = ""]) =>
    text.replace(/&(?:#(\d+)|(\w+));/g, (_, code, name) => namedEntities[name] ?? String.fromCodePoint(Number(code))),
  );
}

/** The lines of text that Graphviz itself draws for a graph. */
const drawnBy = async (dot: string) => textsIn((await instance()).renderString(dot, { format: "svg" }));

it("shows a fleet with every kind of edge", async () => {
  const topology = topologyIn(mixedFleet);
  const picture = pictureOf(topology);
  await expect(`${renderTable(topology)}\n`).toMatchFileSnapshot("golden/mixed.txt");
  await expect(`${renderMermaid(picture)}\n`).toMatchFileSnapshot("golden/mixed.mmd");
  expect(await drawnBy(renderDot(picture))).toEqual(
    expect.arrayContaining(["laptop", "tank/tmp is unprotected", "push by job wal", "replicas of db and kiosk"]),
  );
  const svg = await renderSvg(picture);
  for (const text of ["storage.example.org", "rpool/my home", "pushed", "job by hand"])
    expect(svg).toContain(`>${text}<`);
  expect(svg).not.toMatch(/NaN|undefined/);
});

it("points an arrow each way between two servers that copy each other", async () => {
  const both = offering("tank/a") + server();
  const svg = await renderSvg(pictureOf(topologyIn({ "east.hc": both, "west.hc": both })));
  const heads = [...svg.matchAll(/<title>(\w+ to \w+):.*m0,-4.5l(-?)/g)];
  expect(heads.map(([, arrow, sign]) => [arrow, sign === "-" ? "left" : "right"])).toEqual([
    ["west to east", "right"],
    ["east to west", "left"],
  ]);
});

it("shows a fleet without backups", async () => {
  const topology = topologyIn({ "box.hc": "" });
  expect(renderTable(topology)).toBe("Nothing is replicated.\n\nNo dataset is unprotected.");
  expect(await drawnBy(renderDot(pictureOf(topology)))).toEqual([]);
  expect(await renderSvg(pictureOf(topology))).toMatch(/^<svg [^>]*width="\d+".*nothing is sent/s);
});

describe("a name stays text", () => {
  const name = 'a"]; <b>&amp; \\N `x` #1;\n\u001b[0m\\';
  const topology = () => topologyIn({ [`${name}.hc`]: 'pools.tank {}\ndatasets."tank/a" {}' });

  it("in the table, DOT and SVG", async () => {
    const picture = pictureOf(topology());
    expect(renderTable(topology()).split("\n").at(-1)).toBe(`  ${visible(name)}  tank/a`);
    expect(await drawnBy(renderDot(picture))).toEqual([visible(name), "tank/a is unprotected"]);
    expect(textsIn(await renderSvg(picture))[0]).toBe(visible(name));
  });

  it("whatever it holds", () => {
    fc.assert(
      fc.property(fc.oneof(fc.string(), fc.string({ unit: "binary" })), (text) => {
        expect(visible(text)).not.toMatch(/\p{Cc}/u);
        expect(escapeXml(text)).toMatch(/^([^<>&"']|&#\d+;)*$/);
        expect(decoded(escapeXml(text), /&#(\d+);/g)).toBe(visible(text));
        expect(quoteMermaid(text)).toMatch(/^"([\p{L}\p{N} ,./-]|#\d+;)*"$/u);
        expect(decoded(quoteMermaid(text).slice(1, -1), /#(\d+);/g)).toBe(visible(text));
      }),
    );
    expect(quoteMermaid("1. www.a_b_", "- x")).toBe('"#49;. www#46;a#95;b#95;<br>#45; x"');
  });
});
