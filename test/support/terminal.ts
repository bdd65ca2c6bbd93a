import { spawn } from "node:child_process";
import { type Command, quote, searchPath } from "../lab/process.ts";

/** Runs a command on a terminal of its own. Each answer is typed once its question has appeared. */
export function atTerminal(
  command: Command,
  answers: [question: string, answer: string][],
  { cwd, env, timeout = 50_000 }: { cwd: string; env: NodeJS.ProcessEnv; timeout?: number },
): Promise<{ screen: string; status: number | null }> {
  const child = spawn("script", ["--quiet", "--return", "--command", command.map(quote).join(" "), "/dev/null"], {
    cwd,
    env: { PATH: searchPath(), NO_COLOR: "1", ...env },
    timeout,
  });
  const left = [...answers];
  let [screen, answered] = ["", 0];
  child.stdout.setEncoding("utf8").on("data", (chunk: string) => {
    screen += chunk;
    const [next] = left;
    if (!next || !screen.includes(next[0], answered)) return;
    answered = screen.length;
    left.shift();
    child.stdin.write(`${next[1]}\n`);
  });
  return new Promise((resolve, reject) => {
    child.on("error", reject).on("close", (status) => resolve({ screen, status }));
  });
}
