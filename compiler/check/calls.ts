import type { Call, Let } from "../../lang/syntax.ts";
import * as t from "../types/type.ts";
import type { Environment } from "./environment.ts";
import { expect } from "./expect.ts";
import { infer } from "./infer.ts";
import { aliasedModule, importedLet, printExpression, reportUnknownName } from "./names.ts";
import { Arguments, SIGNATURES } from "./signatures.ts";

export function inferCall(node: Call, environment: Environment): t.Type {
  const { context } = environment;
  const { callee } = node;
  const imported = callee.kind === "access" ? aliasedModule(callee.target, environment) : undefined;
  if (imported && callee.kind === "access") {
    const declaration = importedLet(imported, callee.key, environment);
    if (declaration?.parameters) return callDeclared(node, declaration, context.enter(imported), environment);
    if (declaration) context.report("type", callee, `\`${printExpression(callee, environment)}\` is not a function`);
  } else if (callee.kind === "name") {
    const found = environment.function(callee.name, callee.start);
    if (found) return callDeclared(node, found.declaration, found.environment, environment);
    const signature = SIGNATURES.get(callee.name);
    if (signature) {
      const { parameters, least = parameters.length, most = parameters.length } = signature;
      if (countFits(node, callee.name, parameters, [least, most], environment)) {
        return signature.check(new Arguments(callee.name, node, environment));
      }
    } else if (environment.variable(callee.name, callee.start))
      context.report("type", callee, `\`${callee.name}\` is not a function`);
    else reportUnknownName(callee, environment, "function");
  } else {
    const method = callee.kind === "access" && callee.key.kind === "string" ? callee.key.value : undefined;
    const help =
      method && SIGNATURES.has(method) ? `a function takes its subject first: \`${method}(subject, …)\`` : undefined;
    if (infer(callee.kind === "access" ? callee.target : callee, environment).kind !== "unknown") {
      context.report("type", callee, `\`${printExpression(callee, environment)}\` is not a function`, help);
    }
  }
  for (const argument of node.args) infer(argument, environment);
  return t.UNKNOWN;
}

function callDeclared(node: Call, declaration: Let, home: Environment, environment: Environment): t.Type {
  const { name } = declaration.name;
  const parameters = declaration.parameters ?? [];
  const names = parameters.map((parameter) => parameter.name);
  countFits(node, name, names, [names.length, names.length], environment);
  node.args.forEach((argument, index) => {
    const parameter = parameters[index];
    const type = parameter ? home.context.schema.types.resolve(parameter.type, home.context.module) : t.UNKNOWN;
    expect(
      argument,
      { type, name: parameter?.name ?? "", subject: `\`${parameter?.name}\` of \`${name}\`` },
      environment,
    );
  });
  return home.context.typeOfLet(declaration, home);
}

function countFits(
  node: Call,
  name: string,
  parameters: readonly string[],
  [least, most]: [number, number],
  { context }: Environment,
): boolean {
  const given = node.args.length;
  if (given >= least && given <= most) return true;
  const wanted = given < least ? least : most;
  const message = `\`${name}\` takes ${wanted} argument${wanted === 1 ? "" : "s"}, found ${given}`;
  context.report("type", node, message, `it is called as \`${name}(${parameters.join(", ")})\``);
  return false;
}
