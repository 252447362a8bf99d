/**
 * Installs the bundled server into Python environments of its own.
 *
 * The plain wheel installs in seconds, and serves until the compiled server has been built.
 */
import * as path from "node:path";
import * as vscode from "vscode";
import { messageOf, withoutLinks } from "../plainText";
import { BackgroundBuild } from "./backgroundBuild";
import { type Bundle, readBundle } from "./bundle";
import { Environment, pipInstall, pythonIn } from "./environments";
import { type Launcher, SetupError } from "./launcher";
import { findPython } from "./python";

const PIP_PROGRESS = /^\s*(Collecting \S+|Building wheel for \S+|Installing collected packages)/;

export class PrivateEnvironment {
  constructor(
    private readonly context: vscode.ExtensionContext,
    private readonly launcher: Launcher,
    private readonly log: vscode.LogOutputChannel,
  ) {}

  /** The Python of the fastest server that there is now, after installing one if need be. */
  async python(): Promise<string> {
    const bundle = await readBundle(this.context.asAbsolutePath("bundled"));
    const folder = path.join(this.context.globalStorageUri.fsPath, "environments", bundle.name);
    const plain = new Environment(folder, "maycall", this.launcher);
    const compiled = new Environment(`${folder}-compiled`, "maycall__mypyc", this.launcher);
    const wantsCompiled = !this.launcher.env.MAYCALL_PURE;
    const warn = (error: unknown): void => this.log.warn(messageOf(error));

    const chosen = wantsCompiled && (await compiled.works()) ? compiled : plain;
    if (chosen === plain && !(await plain.works())) {
      await this.install(bundle, plain);
    }
    await chosen.removeUnusedOthers().catch(warn);
    if (chosen === plain && wantsCompiled) {
      const build = new BackgroundBuild(bundle.sdist, compiled, this.launcher, this.log);
      this.context.subscriptions.push(build);
      build.runIfDue().catch(warn);
    }
    return chosen.python;
  }

  private async install(bundle: Bundle, environment: Environment): Promise<void> {
    const python = await findPython(this.launcher, this.log);
    try {
      await environment.create(async (staging) => {
        await this.step("Setting up maycall", python.program, ["-I", "-m", "venv", staging]);
        await this.step("Installing maycall", pythonIn(staging), pipInstall(bundle.wheel));
      });
    } catch (error) {
      throw new SetupError(
        `maycall was not installed: ${messageOf(error)}. ` +
          "The first start needs pip to reach a package index for maycall's dependencies.",
      );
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
}
