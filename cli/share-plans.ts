// What several hosts' plans have in common, so that it is shown once.
import { groupBy } from "../target/lists.ts";

/** Lines that belong together. Two hosts share them if they have the same text under the same heading. */
export interface Block {
  heading: string;
  lines: string[];
  /** For how many changes it stands. */
  changes: number;
  /** It stays under its host. */
  alone?: boolean;
}

export interface Shared {
  /** Numbers of the hosts. */
  hosts: number[];
  blocks: Block[];
}

/** Takes each host's blocks. Answers with what is shared, that of most hosts first, and with what each host keeps. */
export function shareBlocks(all: readonly (readonly Block[])[]): { shared: Shared[]; own: Block[][] } {
  if (all.length < 2) return { shared: [], own: all.map((blocks) => [...blocks]) };
  const placed = all.flatMap((blocks, host) => {
    const seen = new Map<string, number>();
    return blocks.flatMap((block) => {
      const text = [block.heading, ...block.lines].join("\n");
      // A host that has the same block twice shares each of them by itself.
      const nth = seen.get(text) ?? 0;
      seen.set(text, nth + 1);
      return block.alone ? [] : { host, block, key: `${nth} ${text}` };
    });
  });
  const alike = [...groupBy(placed, ({ key }) => key).values()].filter(({ length }) => length > 1);
  const taken = new Set<Block>();
  const shared = [...groupBy(alike, (copies) => copies.map(({ host }) => host).join()).values()].map((some) => {
    for (const { block } of some.flat()) taken.add(block);
    return { hosts: some[0]?.map(({ host }) => host) ?? [], blocks: some.flatMap(([first]) => first?.block ?? []) };
  });
  return {
    shared: shared.sort((a, b) => b.hosts.length - a.hosts.length),
    own: all.map((blocks) => blocks.filter((block) => !taken.has(block))),
  };
}
