import type { Output } from "./output.ts";

/** The hosts that are being changed, and what each would do if hostc ended now. */
const runs = new Map<string, { outlook: string; explain(): void }>();

/** Has a Ctrl-C say what becomes of the host's run, until the outlook is null. */
export function setOutlook(host: string, outlook: string | null, output: Output): void {
  const run = runs.get(host);
  if (outlook === null) {
    if (run) process.off("SIGINT", run.explain);
    runs.delete(host);
  } else if (run) run.outlook = outlook;
  else {
    const explain = (): void => {
      output.tell(`\n${host}: interrupted; the host ${runs.get(host)?.outlook}`);
      runs.delete(host);
      if (runs.size === 0) process.kill(process.pid, "SIGINT");
    };
    runs.set(host, { outlook, explain });
    process.setMaxListeners(0).prependOnceListener("SIGINT", explain);
  }
}
