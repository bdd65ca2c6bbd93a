/** Asks the shell and shellcheck about a script. Neither runs it. */

import { formatOptionPath } from "../../compiler/index.ts";
import type { Diagnostic } from "../../lang/diagnostic.ts";
import { type FoundScript, spanOf } from "./find-scripts.ts";

interface Finding {
  line: number;
  column?: number;
  message: string;
  /** shellcheck's number for it. Without one, the shell cannot read the script. */
  code?: number;
}

/** Undefined where the program is content, or is not installed. */
function ask(program: string, args: string[], input: string): { stdout: string; stderr: string } | undefined {
  // Loaded here, since most hosts have no script.
  const { spawnSync } = process.getBuiltinModule("node:child_process");
  const env = { ...process.env, LC_ALL: "C.UTF-8" };
  const { status, stdout, stderr } = spawnSync(program, args, { input, encoding: "utf8", env });
  return status === null || status === 0 ? undefined : { stdout, stderr };
}

function parseFaults({ shell, text }: FoundScript): Finding[] {
  // bash learns its extended patterns from a command, which `-n` does not run.
  const said = ask(shell, shell === "bash" ? ["-O", "extglob", "-n"] : ["-n"], text)?.stderr;
  if (said === undefined) return [];
  const [, line = "1", message = said.trim()] = /: (?:line )?(\d+): (.*)/.exec(said) ?? [];
  return [{ line: Math.min(Number(line), text.trimEnd().split("\n").length), message }];
}

function advice({ shell, text, stops }: FoundScript): Finding[] {
  // SC1090 and SC1091 ask for files that only the host has. SC2164 is moot under `-e`.
  const exclude = `--exclude=SC1090,SC1091${stops ? ",SC2164" : ""}`;
  const said = ask("shellcheck", ["--format=json1", `--shell=${shell}`, "--severity=info", exclude, "-"], text)?.stdout;
  return said?.startsWith("{") ? (JSON.parse(said) as { comments: Finding[] }).comments : [];
}

/** A fleet's hosts share most of their scripts. */
const known = new Map<string, Finding[]>();

export function lintScript(script: FoundScript): Diagnostic[] {
  const key = `${script.shell} ${script.stops} ${script.text}`;
  let findings = known.get(key) ?? parseFaults(script);
  if (!known.has(key) && findings.length === 0) findings = advice(script);
  known.set(key, findings);
  return findings.map(({ line, column, message, code }) => {
    const place = `line ${line} of \`${formatOptionPath(script.path)}\``;
    const spans = [spanOf(script, line, column)];
    if (code === undefined)
      return { severity: "error", code: "syntax", message: `${script.shell} cannot read ${place}: ${message}`, spans };
    const help = `\`# shellcheck disable=SC${code}\` above that line silences this`;
    return { severity: "warning", code: "invalid", message: `${place}: ${message} (SC${code})`, spans, help };
  });
}
