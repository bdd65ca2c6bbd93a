import type { Output } from "./output.ts";

/** What each host that is being changed would do if hostc ended now. */
const outlooks = new Map<string, string>();

/** After a Ctrl-C during `work`, says what becomes of the run. */
export async function explainingInterrupt<T>(
  host: string,
  output: Output,
  work: (onOutlook: (outlook: string) => void) => Promise<T>,
): Promise<T> {
  const explain = (): void => {
    output.tell(`\n${host}: interrupted; the host ${outlooks.get(host)}`);
    outlooks.delete(host);
    if (outlooks.size === 0) process.kill(process.pid, "SIGINT");
  };
  outlooks.set(host, "is as it was");
  process.setMaxListeners(0).prependOnceListener("SIGINT", explain);
  try {
    return await work((outlook) => outlooks.set(host, outlook));
  } finally {
    outlooks.delete(host);
    process.off("SIGINT", explain);
  }
}
