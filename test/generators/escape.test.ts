// test/container/base-system.test.ts gives the same kind of text to a real systemd.
import { execFileSync } from "node:child_process";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { escapeExecLine, programFault } from "../../compiler/escape/unit-exec.ts";
import { fitsUnitLine } from "../../compiler/escape/unit-value.ts";
import { escapeEnvironmentValue } from "../../generators/escape/environment-file.ts";
import { escapeEnvironmentAssignment } from "../../generators/escape/unit-environment.ts";
import { awkwardText, seeded } from "./awkward-text.ts";

/** Words as systemd.syntax(7) reads them. A specifier that would expand is a failure. */
function readWords(line: string): string[] {
  return (line.match(/"(?:[^"\\]|\\.)*"|\S+/g) ?? []).map((word) => {
    expect(word).not.toBe(";");
    const bytes = Buffer.from(word.replace(/^"(.*)"$/s, "$1"))
      .toString("latin1")
      .replace(/\\(x..|.)/g, (_, code: string) =>
        code.length > 1 ? String.fromCharCode(Number(`0${code}`)) : ({ n: "\n", t: "\t", r: "\r" }[code] ?? code),
      );
    return undouble(Buffer.from(bytes, "latin1").toString(), "%");
  });
}

function undouble(text: string, sign: string): string {
  const pieces = text.split(sign + sign);
  expect(pieces.join("")).not.toContain(sign);
  return pieces.join(sign);
}

describe("an Exec line", () => {
  it("stays one line and gives back every word", () => {
    fc.assert(
      fc.property(fc.array(awkwardText), (words) => {
        const line = escapeExecLine(["/bin/true", ...words]);
        expect(fitsUnitLine(line)).toBe(true);
        expect(readWords(line).map((word) => undouble(word, "$"))).toEqual(["/bin/true", ...words]);
      }),
      seeded,
    );
  });

  it("turns expansion off when the program's own name has a dollar", () => {
    expect(escapeExecLine(["/opt/$x/run", "$y"])).toBe(":/opt/$x/run $y");
  });

  it.each(["-/bin/true", "@true", "+x", "!x", ":x", "bin/x", "", ";", "echo hi", '/a"b', "/usr/"])(
    "cannot run %j",
    (name) => {
      expect(programFault(name)).toBeDefined();
    },
  );

  it.each(["/bin/true", "true", "/opt/my app/run", "/opt/100%/run"])("can run %j", (name) => {
    expect(programFault(name)).toBeUndefined();
  });
});

it("an Environment assignment stays one line and one word", () => {
  fc.assert(
    fc.property(awkwardText, (value) => {
      const line = escapeEnvironmentAssignment("A", value);
      expect(fitsUnitLine(line)).toBe(true);
      expect(readWords(line)).toEqual([`A=${value}`]);
    }),
    seeded,
  );
});

it("an EnvironmentFile value reads back in the shell whose double quotes it borrows", () => {
  const values = fc.sample(awkwardText, seeded);
  const script = values.map((value) => `A="${escapeEnvironmentValue(value)}"; printf '%s\\0' "$A"`).join("\n");
  expect(execFileSync("sh", { input: script, encoding: "utf8" }).split("\0").slice(0, -1)).toEqual(values);
});
