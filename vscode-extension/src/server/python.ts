/** Finds a Python that can hold the private environment. */
import * as fs from "node:fs";
import * as path from "node:path";
import type * as vscode from "vscode";
import { messageOf } from "../plainText";
import { programSetting } from "../settings";
import { type Launcher, SetupError, WINDOWS } from "./launcher";

const NAMES = WINDOWS
  ? ["py", "python", "python3"]
  : ["python3", "python3.15", "python3.14", "python3.13", "python3.12", "python3.11", "python"];
const PROBE_TIMEOUT_MS = 30_000;

// Old Pythons must get as far as the message, so the syntax is plain.
const PROBE = `
import sys
if sys.version_info < (3, 11):
    sys.exit("it is Python %d.%d" % sys.version_info[:2])
try:
    import ensurepip, venv
except ImportError:
    sys.exit("it cannot make environments: install the python3-venv package")
import json, os, sysconfig
print(json.dumps({
    "program": sys.executable,
    "hasHeaders": os.path.exists(os.path.join(sysconfig.get_path("include"), "Python.h")),
}))`;

export interface Python {
  readonly program: string;
  readonly hasHeaders: boolean;
}

export async function findPython(
  launcher: Launcher,
  log: vscode.LogOutputChannel,
): Promise<Python> {
  const chosen = programSetting("python");
  const candidates = chosen
    ? [launcher.resolve("maycall.python", chosen)]
    : NAMES.flatMap((name) => launcher.findAll(name));
  const refusals: string[] = [];
  for (const candidate of new Set(candidates)) {
    try {
      const signal = AbortSignal.timeout(PROBE_TIMEOUT_MS);
      return JSON.parse(await launcher.run(candidate, ["-I", "-c", PROBE], { signal })) as Python;
    } catch (error) {
      const refusal = `${candidate} will not do (${messageOf(error)})`;
      log.info(refusal);
      refusals.push(refusal);
    }
  }
  throw new SetupError(
    `maycall needs Python 3.11 or later, and ${refusals[0] ?? "none is on PATH"}. ` +
      "Install one and try again, or name one in the maycall.python setting.",
    "maycall.python",
  );
}

/** A guess that runs nothing. A wrong yes only costs a failed build. */
export function canCompile(python: Python, launcher: Launcher): boolean {
  if (!python.hasHeaders) {
    return false;
  }
  if (WINDOWS) {
    const programs = launcher.env["PROGRAMFILES(X86)"] ?? "C:\\Program Files (x86)";
    return fs.existsSync(
      path.join(programs, "Microsoft Visual Studio", "Installer", "vswhere.exe"),
    );
  }
  if (process.platform === "darwin") {
    // `cc` is always there, but without these it only offers to install them.
    return ["/Library/Developer/CommandLineTools", "/Applications/Xcode.app"].some(fs.existsSync);
  }
  return ["cc", "gcc", "clang"].some((name) => launcher.findAll(name).length > 0);
}
