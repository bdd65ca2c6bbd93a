// Whose a thing on a host is: the user's, or a built-in feature's. Like `why`, this asks which definitions have won.
import type { Change } from "../../applier/plan/plan.ts";
import type { Host } from "../../compiler/index.ts";
import { itemDefinitions, winningDefinitions } from "../../compiler/inspect/winners.ts";
import { BUILTIN_PREFIX } from "../../compiler/load/builtins.ts";
import type { Module } from "../../compiler/load/module.ts";
import type { Definition } from "../../compiler/merge/definitions.ts";
import { type ConfigReader, configOf } from "../../generators/config/index.ts";
import { createContext } from "../../generators/context.ts";
import { generateUnits } from "../../generators/systemd/index.ts";
import { groupBy } from "../../target/lists.ts";

type Option = readonly string[];

const packageLists = [["packages"], ["system", "packages"], ["system", "keptPackages"]];

/** Where the things of these kinds stand under their names. */
const maps: Partial<Record<string, Option>> = {
  task: ["tasks"],
  user: ["users"],
  group: ["groups"],
  key: ["system", "keys"],
  disk: ["disks"],
  pool: ["pools"],
  dataset: ["datasets"],
};

/** A module that declares options under its own name, as boot/dropbear.hc does, is a feature. Any other is part of its folder's. */
function featureOf({ name, statements }: Module): string {
  const parts = name.slice(BUILTIN_PREFIX.length).replace(/\.hc$/, "").split("/");
  const [folder = "", stem = ""] = [parts[0], parts.at(-1)];
  return statements.some((each) => each.kind === "option" && each.path[0]?.value === stem) ? stem : folder;
}

export class Origins {
  private readonly config: ConfigReader;
  /** The option of the unit that each path helps to define. */
  private readonly unitFiles: Map<string, Option>;
  private readonly packages: Map<unknown, { definition: Definition }[]>;

  constructor(private readonly host: Host) {
    this.config = configOf(host);
    const { entries } = generateUnits(createContext(host, []));
    this.unitFiles = new Map(entries.map(({ resource, option }) => [resource.path, option]));
    const listed = packageLists.flatMap((list) => itemDefinitions(host.evaluation, list));
    this.packages = groupBy(listed, ({ item }) => item);
  }

  /** Undefined if any of the user's files has a part in defining the thing, or if the config does not name it. */
  featureOf(change: Change): string | undefined {
    const definitions =
      change.kind === "package"
        ? (this.packages.get(change.name) ?? []).map(({ definition }) => definition)
        : this.definitionsAt(this.optionsOf(change));
    const modules = definitions.map(({ rule }) => rule.module);
    return modules[0] && modules.every(({ builtin }) => builtin) ? featureOf(modules[0]) : undefined;
  }

  /** Whether a file is a copy of one that lies beside its module, so that no option shows in it. */
  isVerbatim(path: string): boolean {
    const texts = this.definitionsAt([
      ["files", path, "text"],
      ["system", "files", path, "text"],
    ]).filter(({ rule }) => !rule.special?.isDefault);
    return (
      texts.length > 0 &&
      texts.every(
        ({ rule: { value } }) => value?.kind === "call" && value.callee.kind === "name" && value.callee.name === "read",
      )
    );
  }

  /** The path that the config names. That of a secret file may be another than where it is stored. */
  declaredPath(path: string): string {
    const secrets = this.config.read("system", "secretDirectory")?.replace(/\/+$/, "");
    if (secrets === undefined || !path.startsWith(`${secrets}/`)) return path;
    const isNamed = this.definitionsAt(this.optionsAt(path)).length > 0;
    return isNamed ? path : path.slice(secrets.length);
  }

  private definitionsAt(options: readonly Option[]): Definition[] {
    return options.flatMap((option) => winningDefinitions(this.host.evaluation, option));
  }

  private optionsAt(path: string): Option[] {
    const unit = this.unitFiles.get(path);
    return unit ? [unit] : [["files"], ["system", "files"], ["directories"]].map((map) => [...map, path]);
  }

  private optionsOf({ kind, name }: Change): Option[] {
    if (kind === "file" || kind === "link" || kind === "directory") return this.optionsAt(this.declaredPath(name));
    if (kind === "unit") {
      const dot = name.lastIndexOf(".");
      const own = this.unitFiles.get(`/etc/systemd/system/${name}`);
      return [own ?? ["systemd", `${name.slice(dot + 1)}s`, name.slice(0, dot)], ["systemd", "dropIns", name]];
    }
    const map = maps[kind];
    return map ? [[...map, name]] : [];
  }
}
