// One machine: a band with its name, above a row for each of its datasets.
import { visible } from "../../../compiler/escape/visible.ts";
import { cardColors, colors } from "../palette.ts";
import type { Card, Row } from "../picture.ts";
import type { Box, Size } from "./layout.ts";
import { element, monospace, text, widthOf } from "./markup.ts";

const padding = 14;
const radius = 9;
const rowHeight = 21;
const markWidth = 15;
const fontSize = { title: 15, row: 12, small: 11 };

const bandHeight = ({ caption }: Card) => (caption === null ? 32 : 48);

function remarkOf({ unprotected, copiedLocally }: Row): string {
  if (unprotected) return copiedLocally ? "local copy only" : "unprotected";
  return copiedLocally ? "+ local copy" : "";
}

export function sizeOf(card: Card): Size {
  const widths = [
    widthOf(visible(card.name), fontSize.title),
    widthOf(card.caption ?? "", fontSize.small),
    ...card.rows.map(
      (row) => markWidth + widthOf(row.dataset, fontSize.row) + widthOf(` ${remarkOf(row)}`, fontSize.small),
    ),
  ];
  return {
    width: Math.max(144, ...widths) + 2 * padding,
    height: bandHeight(card) + (card.rows.length > 0 ? card.rows.length * rowHeight + 12 : 0),
  };
}

function drawRow(row: Row, y: number, width: number): string[] {
  const remark = remarkOf(row);
  const mark = row.unprotected ? { fill: "none", stroke: colors.danger } : { fill: colors.safe, stroke: colors.safe };
  const remarkLook = { "font-size": fontSize.small, fill: row.unprotected ? colors.danger : colors.faint };
  return [
    element("circle", { cx: padding + 4, cy: y - 4, r: 3.2, "stroke-width": 1.6, ...mark }),
    text(row.dataset, { x: padding + markWidth, y, "font-family": monospace, "font-size": fontSize.row }),
    ...(remark ? [text(remark, { x: width - padding, y, "text-anchor": "end", ...remarkLook })] : []),
  ];
}

export function drawCard(card: Card, { x, y, width, height }: Box): string {
  const look = cardColors[card.role];
  const band = bandHeight(card);
  const dashes = card.role === "outside" ? "5 3" : undefined;
  const border = card.role === "server" ? look.band : colors.border;
  return element(
    "g",
    { transform: `translate(${Math.round(x)} ${Math.round(y)})` },
    element("rect", { width, height, rx: radius, fill: colors.paper }),
    element("rect", { width, height: card.rows.length > 0 ? band - 1 : band, rx: radius, fill: look.band }),
    ...(card.rows.length > 0 ? [element("rect", { y: band / 2, width, height: band / 2, fill: look.band })] : []),
    element("rect", { width, height, rx: radius, fill: "none", stroke: border, "stroke-dasharray": dashes }),
    text(card.name, { x: padding, y: 21, "font-size": fontSize.title, "font-weight": "bold", fill: look.title }),
    ...(card.caption
      ? [text(card.caption, { x: padding, y: 38, "font-size": fontSize.small, fill: look.caption })]
      : []),
    ...card.rows.flatMap((row, i) => drawRow(row, band + (i + 1) * rowHeight, width)),
  );
}
