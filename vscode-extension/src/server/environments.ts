/**
 * The Python environments in the extension's storage.
 *
 * One is made under another name and renamed when whole: an interrupted install is never used, and
 * two windows may install at once. It survives the rename because it is only run as `python -m`.
 */
import * as fs from "node:fs/promises";
import * as path from "node:path";
import { type Launcher, WINDOWS } from "./launcher";

export const DAY_MS = 24 * 60 * 60 * 1000;
// Another window may still be running the server of the version before this one.
const KEEP_UNUSED_MS = 14 * DAY_MS;
const PARTIAL = "partial-";

export class Environment {
  constructor(
    readonly folder: string,
    /** The module whose import shows that the install is whole. */
    private readonly module: string,
    private readonly launcher: Launcher,
  ) {}

  get python(): string {
    return pythonIn(this.folder);
  }

  /** False too when the Python that it was made from has been upgraded or removed. */
  works(): Promise<boolean> {
    return this.launcher.run(this.python, ["-I", "-c", `import ${this.module}`]).then(
      () => true,
      () => false,
    );
  }

  /** A failure is no failure if another window has made it meanwhile. */
  async create(fill: (staging: string) => Promise<void>): Promise<void> {
    await fs.mkdir(path.dirname(this.folder), { recursive: true });
    const staging = await fs.mkdtemp(path.join(path.dirname(this.folder), PARTIAL));
    try {
      await fill(staging);
      if (!(await this.works())) {
        await remove(this.folder);
        await fs.rename(staging, this.folder);
      }
    } catch (error) {
      if (!(await this.works())) {
        throw error;
      }
    } finally {
      await remove(staging).catch(() => undefined); // `removeUnusedOthers` will try again
    }
  }

  async removeUnusedOthers(): Promise<void> {
    const now = new Date();
    await fs.utimes(this.folder, now, now);
    const parent = path.dirname(this.folder);
    for (const name of await fs.readdir(parent)) {
      const other = path.join(parent, name);
      const unused = now.getTime() - (await fs.stat(other)).mtimeMs;
      if (unused > (name.startsWith(PARTIAL) ? DAY_MS : KEEP_UNUSED_MS)) {
        await remove(other);
      }
    }
  }
}

export function pythonIn(environment: string): string {
  return path.join(environment, WINDOWS ? "Scripts/python.exe" : "bin/python");
}

export function pipInstall(file: string): string[] {
  return ["-I", "-m", "pip", "install", "--disable-pip-version-check", "--no-input", file];
}

function remove(folder: string): Promise<void> {
  return fs.rm(folder, { recursive: true, force: true, maxRetries: 3 });
}
