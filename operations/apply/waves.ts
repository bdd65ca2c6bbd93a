import { UsageError } from "../../target/failure.ts";

export type BatchSize = { hosts: number } | { percent: number };

export interface Canaries {
  names: readonly string[];
  count: number;
}

export interface Order {
  canaries?: Canaries;
  batch?: BatchSize;
}

export interface Wave {
  title: string;
  names: string[];
}

/** Reads the values of `--canary`. A host's name wins over a number. */
export function canariesOf(words: readonly string[], hosts: readonly string[]): Canaries {
  const parts = words.flatMap((word) => word.split(","));
  const names = parts.filter((part) => hosts.includes(part));
  const others = parts.filter((part) => !hosts.includes(part));
  const wrong = others.find((part) => !/^[1-9]\d*$/.test(part));
  if (wrong !== undefined) {
    const some = `${hosts.slice(0, 8).join(", ")}${hosts.length > 8 ? ", …" : ""}`;
    throw new UsageError(
      `--canary: \`${wrong}\` is neither a host of this run nor a number above 0`,
      `the hosts are ${some}`,
    );
  }
  if (others.length > 0 && parts.length > 1) throw new UsageError("--canary takes either hosts or one number");
  return { names, count: Number(others[0] ?? 0) };
}

export function hostsInBatch(batch: BatchSize, total: number): number {
  return "hosts" in batch ? batch.hosts : Math.max(Math.floor((total * batch.percent) / 100), 1);
}

/** Divides the hosts that are to change. A wave starts when the one before it has succeeded. */
export function wavesOf(changing: readonly string[], { canaries, batch = { percent: 100 } }: Order): Wave[] {
  const first = changing.filter((name, i) => canaries && (i < canaries.count || canaries.names.includes(name)));
  const rest = changing.filter((name) => !first.includes(name));
  const size = hostsInBatch(batch, changing.length);
  const total = Math.ceil(rest.length / size);
  const batches = Array.from({ length: total }, (_, i) => ({
    title: total === 1 ? "the rest" : `batch ${i + 1} of ${total}`,
    names: rest.slice(i * size, (i + 1) * size),
  }));
  return first.length > 0 ? [{ title: "canary", names: first }, ...batches] : batches;
}
