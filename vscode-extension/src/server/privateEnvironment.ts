/**
 * Installs the bundled server into a Python environment in the extension's storage.
 *
 * An environment is named after the wheel's version and content, so a new bundle gets a new one.
 * It is made under another name and renamed when whole: an interrupted install is never used, and
 * two windows may install at once. It survives the rename because it is only run as `python -m`.
 */
import { createHash } from "node:crypto";
import * as fs from "node:fs/promises";
import * as path from "node:path";
import * as vscode from "vscode";
import { messageOf, withoutLinks } from "../plainText";
import { type Launcher, SetupError, WINDOWS } from "./launcher";
import { canCompile, findPython } from "./python";

// Another window may still be running the server of the version before this one.
const KEEP_UNUSED_MS = 14 * 24 * 60 * 60 * 1000;
const PIP_INSTALL = ["-I", "-m", "pip", "install", "--disable-pip-version-check", "--no-input"];
const PIP_PROGRESS = /^\s*(Collecting \S+|Building wheel for \S+|Installing collected packages)/;

interface Bundle {
  readonly name: string;
  readonly wheel: string;
  readonly sdist: string;
}

export class PrivateEnvironment {
  private readonly parent: string;

  constructor(
    private readonly context: vscode.ExtensionContext,
    private readonly launcher: Launcher,
    private readonly log: vscode.LogOutputChannel,
  ) {
    this.parent = path.join(context.globalStorageUri.fsPath, "environments");
  }

  /** The environment's Python, after installing if need be. */
  async python(): Promise<string> {
    const bundle = await readBundle(this.context.asAbsolutePath("bundled"));
    const environment = path.join(this.parent, bundle.name);
    if (!(await this.works(environment))) {
      await this.install(bundle, environment);
    }
    await this.removeUnused(environment).catch((error: unknown) => this.log.warn(messageOf(error)));
    return pythonIn(environment);
  }

  /** False too when the Python that it was made from has been upgraded or removed. */
  private works(environment: string): Promise<boolean> {
    return succeeds(this.launcher.run(pythonIn(environment), ["-I", "-c", "import maycall"]));
  }

  private async install(bundle: Bundle, environment: string): Promise<void> {
    const python = await findPython(this.launcher, this.log);
    await fs.mkdir(this.parent, { recursive: true });
    const staging = await fs.mkdtemp(path.join(this.parent, "partial-"));
    try {
      await this.step("Setting up maycall", python.program, ["-I", "-m", "venv", staging]);
      const compile = !this.launcher.env.MAYCALL_PURE && canCompile(python, this.launcher);
      if (!(compile && (await this.installCompiled(bundle, staging)))) {
        await this.step("Installing maycall", pythonIn(staging), [...PIP_INSTALL, bundle.wheel]);
      }
      if (!(await this.works(environment))) {
        await remove(environment);
        await fs.rename(staging, environment);
      }
    } catch (error) {
      if (!(await this.works(environment))) {
        throw new SetupError(
          `maycall was not installed: ${messageOf(error)}. ` +
            "The first start needs pip to reach a package index for maycall's dependencies.",
        );
      }
    } finally {
      await remove(staging).catch((error: unknown) => this.log.warn(messageOf(error)));
    }
  }

  private async installCompiled(bundle: Bundle, environment: string): Promise<boolean> {
    const title = "Compiling maycall for speed, once. Cancel to use the plain Python version";
    try {
      await this.step(title, pythonIn(environment), [...PIP_INSTALL, bundle.sdist]);
      return true;
    } catch (error) {
      this.log.warn(`Not compiled (${messageOf(error)}); using the plain Python version.`);
      return false;
    }
  }

  private async step(title: string, program: string, args: readonly string[]): Promise<void> {
    this.log.info([program, ...args].join(" "));
    const options = { title, location: vscode.ProgressLocation.Notification, cancellable: true };
    await vscode.window.withProgress(options, async (progress, cancellation) => {
      const abort = new AbortController();
      cancellation.onCancellationRequested(() => abort.abort());
      const onLine = (line: string): void => {
        this.log.info(line);
        const activity = PIP_PROGRESS.exec(line)?.[1];
        if (activity) {
          progress.report({ message: withoutLinks(activity) });
        }
      };
      await this.launcher.run(program, args, { signal: abort.signal, onLine });
    });
  }

  private async removeUnused(current: string): Promise<void> {
    const now = new Date();
    await fs.utimes(current, now, now);
    for (const name of await fs.readdir(this.parent)) {
      const environment = path.join(this.parent, name);
      if (now.getTime() - (await fs.stat(environment)).mtimeMs > KEEP_UNUSED_MS) {
        await remove(environment);
      }
    }
  }
}

async function readBundle(folder: string): Promise<Bundle> {
  const files = await fs.readdir(folder).catch(() => []);
  const wheel = files.find((name) => name.endsWith(".whl"));
  const sdist = files.find((name) => name.endsWith(".tar.gz"));
  if (wheel === undefined || sdist === undefined) {
    throw new SetupError("This build of the extension bundles no server.", "maycall.path");
  }
  const content = await fs.readFile(path.join(folder, wheel));
  const digest = createHash("sha256").update(content).digest("hex").slice(0, 8);
  return {
    name: `${path.basename(sdist, ".tar.gz")}-${digest}`,
    wheel: path.join(folder, wheel),
    sdist: path.join(folder, sdist),
  };
}

function pythonIn(environment: string): string {
  return path.join(environment, WINDOWS ? "Scripts/python.exe" : "bin/python");
}

function remove(folder: string): Promise<void> {
  return fs.rm(folder, { recursive: true, force: true, maxRetries: 3 });
}

function succeeds(work: Promise<unknown>): Promise<boolean> {
  return work.then(
    () => true,
    () => false,
  );
}
