import { escapeXml } from "../../../compiler/escape/xml.ts";
import { colors } from "../palette.ts";
import type { Picture } from "../picture.ts";
import { drawArrow, drawLegend } from "./arrow.ts";
import { drawCard, sizeOf } from "./card.ts";
import { type Link, layOut } from "./layout.ts";
import { element } from "./markup.ts";

const margin = 20;

const title = (content: string) => element("title", {}, escapeXml(content));

export async function renderSvg({ cards, arrows }: Picture): Promise<string> {
  // A local copy is a remark in its dataset's row.
  const drawn = arrows.filter(({ from, to }) => from !== to);
  const positions = new Map(cards.map(({ name }, i) => [name, i]));
  const links = drawn.map(({ from, to }): Link => [positions.get(from) ?? 0, positions.get(to) ?? 0]);
  const sizes = cards.map(sizeOf);
  const widest = sizes.reduce((most, { width }) => Math.max(most, width), 0);
  const layout = await layOut(
    sizes.map(({ height }) => ({ width: widest, height })),
    links,
  );
  const legend = drawLegend(new Set(drawn.map(({ kind }) => kind)));

  const inner = Math.max(layout.width, legend.width);
  const legendTop = Math.round(layout.height + margin);
  const [width, height] = [Math.ceil(inner) + 2 * margin, legendTop + legend.height + 2 * margin];
  const parts = [
    title("Backup topology"),
    ...drawn.map(({ from, to, kind, label }, i) =>
      drawArrow(kind, layout.curves[i] ?? [], title(`${from} to ${to}: ${label.join(", ")}`)),
    ),
    ...layout.boxes.flatMap((box, i) => (cards[i] ? [drawCard(cards[i], box)] : [])),
    element("g", { transform: `translate(${Math.round((inner - legend.width) / 2)} ${legendTop})` }, legend.markup),
  ];
  const attributes = {
    xmlns: "http://www.w3.org/2000/svg",
    width,
    height,
    viewBox: `${-margin} ${-margin} ${width} ${height}`,
    role: "img",
    "font-family": "Helvetica, Arial, sans-serif",
    fill: colors.text,
  };
  return element("svg", attributes, `\n${parts.join("\n")}\n`);
}
