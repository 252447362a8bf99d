/**
 * Finds and runs programs without touching the opened folders.
 *
 * A program starts in a folder of ours, by its absolute path, with no shell. Its search paths keep
 * only absolute entries outside the opened folders, so an activated `.venv` or a `.` on PATH
 * cannot make us, or anything that we start, run or import the project's files.
 */
import { type ChildProcess, spawn } from "node:child_process";
import * as fs from "node:fs";
import * as os from "node:os";
import * as path from "node:path";
import * as readline from "node:readline";

export const WINDOWS = process.platform === "win32";
const SEARCH_PATHS = ["PATH", "PYTHONPATH"];

/** Something that the user can mend, with the setting that would do it. */
export class SetupError extends Error {
  constructor(
    message: string,
    readonly setting?: string,
  ) {
    super(message);
  }
}

export interface RunOptions {
  readonly signal?: AbortSignal;
  readonly onLine?: (line: string) => void;
  readonly variables?: NodeJS.ProcessEnv;
  /** It yields the processor to other work, and the signal ends what it has started as well. */
  readonly inBackground?: boolean;
}

export class Launcher {
  readonly env: NodeJS.ProcessEnv = {};
  private readonly folders: readonly string[];

  constructor(
    readonly cwd: string,
    openedFolders: readonly string[],
  ) {
    this.folders = openedFolders.map(realPath);
    for (const [spelling, value = ""] of Object.entries(process.env)) {
      const name = WINDOWS ? spelling.toUpperCase() : spelling;
      this.env[name] = SEARCH_PATHS.includes(name)
        ? value.split(path.delimiter).filter(this.isOutside).join(path.delimiter)
        : value;
    }
    this.env.PYTHONSAFEPATH = "1";
  }

  /** Every program of that name on PATH, in order. */
  findAll(name: string): string[] {
    const file = WINDOWS && !name.toLowerCase().endsWith(".exe") ? `${name}.exe` : name;
    const folders = (this.env.PATH ?? "").split(path.delimiter);
    return folders
      .map((folder) => path.join(folder, file))
      .filter((candidate) => isProgram(candidate) && this.isOutside(candidate));
  }

  /** The program that the user named in a setting. */
  resolve(setting: string, value: string): string {
    const program = value.replace(/^~(?=[/\\])/, () => os.homedir());
    const isName = path.basename(program) === program;
    if (!isName && !path.isAbsolute(program)) {
      throw new SetupError(
        `${setting} must be an absolute path or a name, not "${value}".`,
        setting,
      );
    }
    const found = isName ? this.findAll(program)[0] : program;
    if (found === undefined || !isProgram(found)) {
      throw new SetupError(`${setting} is "${value}", but there is no such program.`, setting);
    }
    return found;
  }

  /** Gives the last line that the program printed, or throws with the line that says what failed. */
  run(program: string, args: readonly string[], options: RunOptions = {}): Promise<string> {
    return new Promise((resolve, reject) => {
      const { signal, inBackground } = options;
      signal?.throwIfAborted();
      const child = spawn(program, args, {
        cwd: this.cwd,
        env: { ...this.env, ...options.variables },
        signal: inBackground ? undefined : signal,
        detached: inBackground && !WINDOWS, // a process group, to be signalled as one
        stdio: ["ignore", "pipe", "pipe"],
        windowsHide: true,
      });
      if (inBackground) {
        keepInBackground(child, signal);
      }
      const output: string[] = [];
      const errors: string[] = [];
      for (const [input, lines] of [
        [child.stdout, output],
        [child.stderr, errors],
      ] as const) {
        readline.createInterface({ input }).on("line", (line) => {
          options.onLine?.(line);
          if (line.trim()) {
            lines.push(line.trim());
          }
        });
      }
      child.on("error", reject);
      child.on("close", (code) => {
        if (code === 0) {
          resolve(output.at(-1) ?? "");
        } else {
          reject(new Error(errors.at(-1) ?? `exit status ${String(code)}`));
        }
      });
    });
  }

  private readonly isOutside = (entry: string): boolean => {
    // The folder that holds a link counts as well as where the link leads.
    const forms = [realPath(entry), path.join(realPath(path.dirname(entry)), path.basename(entry))];
    return (
      path.isAbsolute(entry) &&
      !this.folders.some((folder) => forms.some((form) => contains(folder, form)))
    );
  };
}

function keepInBackground(child: ChildProcess, signal?: AbortSignal): void {
  const { pid } = child;
  if (pid === undefined) {
    return;
  }
  const end = (): void => {
    if (WINDOWS) {
      const taskkill = path.join(process.env.SystemRoot ?? "C:\\Windows", "System32/taskkill.exe");
      const options = { stdio: "ignore", windowsHide: true, detached: true } as const;
      spawn(taskkill, ["/pid", String(pid), "/t", "/f"], options).on("error", () => child.kill());
    } else {
      // An interrupt lets pip remove its temporary files.
      ifPossible(() => process.kill(-pid, "SIGINT"));
    }
  };
  ifPossible(() => os.setPriority(pid, os.constants.priority.PRIORITY_BELOW_NORMAL));
  signal?.addEventListener("abort", end);
  child.on("close", () => signal?.removeEventListener("abort", end));
}

function ifPossible(action: () => void): void {
  try {
    action();
  } catch {
    // The process has ended, or its priority is lower already.
  }
}

function contains(folder: string, file: string): boolean {
  const relative = path.relative(folder, file);
  return relative.split(path.sep)[0] !== ".." && !path.isAbsolute(relative);
}

function realPath(file: string): string {
  try {
    return fs.realpathSync.native(file);
  } catch {
    return file;
  }
}

function isProgram(file: string): boolean {
  try {
    fs.accessSync(file, fs.constants.X_OK);
    return !fs.lstatSync(realPath(file)).isDirectory();
  } catch {
    return false;
  }
}
