import { lstatSync, readdirSync, readFileSync, readlinkSync } from "node:fs";
import { join } from "node:path";

/** Every path beneath a directory, with its mode and content, for comparing two trees. */
export function treeOf(root: string, folder = ""): Record<string, string> {
  const entries = readdirSync(join(root, folder)).flatMap((name) => {
    const path = `${folder}/${name}`;
    const place = join(root, path);
    const stats = lstatSync(place);
    const mode = (stats.mode & 0o7777).toString(8);
    if (stats.isSymbolicLink()) return [[path, `-> ${readlinkSync(place)}`]];
    if (stats.isDirectory()) return [[path, `${mode} directory`], ...Object.entries(treeOf(root, path))];
    return [[path, `${mode} ${readFileSync(place, "latin1")}`]];
  });
  return Object.fromEntries(entries);
}

/** Without hostc's own books. */
export function managedTreeOf(root: string) {
  return Object.fromEntries(Object.entries(treeOf(root)).filter(([path]) => !/^\/var(\/lib(\/hostc.*)?)?$/.test(path)));
}
