/**
 * Builds the compiled server while the plain one answers.
 *
 * A file beside the environment holds the time before which no window may try, and why. That keeps
 * two windows from building at once, and a failed or cancelled build from running at every start.
 */
import * as fs from "node:fs";
import * as path from "node:path";
import * as vscode from "vscode";
import { messageOf } from "../plainText";
import { DAY_MS, type Environment, pipInstall, pythonIn } from "./environments";
import type { Launcher } from "./launcher";
import { canCompile, findPython, type Python } from "./python";

const TITLE = "Compiling a faster maycall for the next start. The plain one answers meanwhile.";
const WHILE_BUILDING_MS = 60 * 60 * 1000; // runs out only if the window has crashed
const AFTER_FAILURE_MS = DAY_MS;
const AFTER_CANCEL_MS = 14 * DAY_MS;

export class BackgroundBuild implements vscode.Disposable {
  private readonly abort = new AbortController();
  private readonly notBefore: string;
  private isBuilding = false;

  constructor(
    private readonly sdist: string,
    private readonly environment: Environment,
    private readonly launcher: Launcher,
    private readonly log: vscode.LogOutputChannel,
  ) {
    this.notBefore = `${environment.folder}.not-before`;
  }

  async runIfDue(): Promise<void> {
    const python = await findPython(this.launcher, this.log);
    if (!canCompile(python, this.launcher)) {
      this.log.info("With a C compiler and Python's headers, a faster server would be built.");
      return;
    }
    if (this.abort.signal.aborted || !this.claim()) {
      return;
    }
    const options = {
      title: TITLE,
      location: vscode.ProgressLocation.Notification,
      cancellable: true,
    };
    await vscode.window.withProgress(options, async (_, cancellation) => {
      cancellation.onCancellationRequested(() => this.end(AFTER_CANCEL_MS, "it was cancelled"));
      try {
        await this.environment.create((staging) => this.build(python, staging));
        this.log.info("The compiled server is ready, and will be used from the next start.");
        this.end();
      } catch (error) {
        this.end(AFTER_FAILURE_MS, `it failed: ${messageOf(error)}`);
        this.log.warn(`Not compiled (${messageOf(error)}); the plain Python server stays.`);
      }
    });
  }

  /** The window is closing, so the next one may begin again at once. */
  dispose(): void {
    this.end();
  }

  private async build(python: Python, staging: string): Promise<void> {
    const options = {
      signal: this.abort.signal,
      inBackground: true,
      variables: { MAYCALL_REQUIRE_COMPILED: "1" },
      onLine: (line: string) => this.log.info(line),
    };
    await this.launcher.run(python.program, ["-I", "-m", "venv", staging], options);
    // Given a name with a version in it, pip would cache the wheel and reuse it for another bundle.
    const source = path.join(staging, "source.tar.gz");
    await fs.promises.copyFile(this.sdist, source);
    await this.launcher.run(pythonIn(staging), pipInstall(source), options);
  }

  private claim(): boolean {
    if (fs.existsSync(this.notBefore)) {
      const [time = "", reason = ""] = fs.readFileSync(this.notBefore, "utf8").split("\n");
      if (Date.parse(time) > Date.now()) {
        this.log.info(
          `No compiling before ${time}, as ${reason}. To try now, delete ${this.notBefore}`,
        );
        return false;
      }
    }
    this.postpone(WHILE_BUILDING_MS, "it has begun already");
    this.isBuilding = true;
    return true;
  }

  /** Only the first call counts. It waits for nothing, since a closing window would not. */
  private end(pause?: number, reason = ""): void {
    this.abort.abort();
    if (this.isBuilding) {
      this.isBuilding = false;
      if (pause === undefined) {
        fs.rmSync(this.notBefore, { force: true });
      } else {
        this.postpone(pause, reason);
      }
    }
  }

  private postpone(pause: number, reason: string): void {
    fs.writeFileSync(this.notBefore, `${new Date(Date.now() + pause).toISOString()}\n${reason}`);
  }
}
