// Builds the server's pure-Python wheel and its sdist into bundled/.
import { spawnSync } from "node:child_process";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import process from "node:process";

const repository = path.join(import.meta.dirname, "..", "..");
const bundled = path.join(import.meta.dirname, "..", "bundled");
const windows = process.platform === "win32";
const NOT_SOURCE = /^(\..*|build|dist|node_modules|__pycache__|.*\.(egg-info|so|pyd))$/;

function pythonIn(environment) {
  return path.join(environment, windows ? "Scripts/python.exe" : "bin/python");
}

function choosePython() {
  const chosen = process.env.PYTHON;
  if (chosen) {
    // npm changes folder; a relative path is meant from where the user stood.
    const isName = path.basename(chosen) === chosen;
    return isName ? chosen : path.resolve(process.env.INIT_CWD ?? ".", chosen);
  }
  const local = pythonIn(path.join(repository, ".venv"));
  return fs.existsSync(local) ? local : windows ? "python" : "python3";
}

function run(python, ...args) {
  const env = { ...process.env, MAYCALL_PURE: "1" };
  const { status, error, stdout, stderr } = spawnSync(python, args, { env, encoding: "utf8" });
  if (status !== 0) {
    throw new Error(`${python} ${args.join(" ")} failed:\n${error ?? stdout + stderr}`);
  }
}

function withBuildModule(python, scratch) {
  if (spawnSync(python, ["-I", "-c", "import build.env"]).status === 0) {
    return python;
  }
  const environment = path.join(scratch, "environment");
  run(python, "-m", "venv", environment);
  run(pythonIn(environment), "-m", "pip", "install", "--disable-pip-version-check", "build");
  return pythonIn(environment);
}

const scratch = fs.mkdtempSync(path.join(os.tmpdir(), "maycall-build-"));
try {
  // A clean copy, so that nothing left by an earlier build gets into the packages.
  const source = path.join(scratch, "source");
  const filter = (file) => file === repository || !NOT_SOURCE.test(path.basename(file));
  fs.cpSync(repository, source, { recursive: true, filter });
  fs.rmSync(bundled, { recursive: true, force: true });
  run(withBuildModule(choosePython(), scratch), "-I", "-m", "build", "--outdir", bundled, source);
} finally {
  fs.rmSync(scratch, { recursive: true, force: true });
}

const built = fs.readdirSync(bundled);
if (!built.some((name) => name.endsWith("-py3-none-any.whl"))) {
  throw new Error(`The wheel must run on every platform, but the build made ${built.join(", ")}`);
}
process.stdout.write(`Bundled ${built.join(" and ")}\n`);
