/** The server that the extension carries: a plain wheel, and the source to compile. */
import { createHash } from "node:crypto";
import * as fs from "node:fs/promises";
import * as path from "node:path";
import { SetupError } from "./launcher";

export interface Bundle {
  /** Made of the version and the content, so that another build has another name. */
  readonly name: string;
  readonly wheel: string;
  readonly sdist: string;
}

export async function readBundle(folder: string): Promise<Bundle> {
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
