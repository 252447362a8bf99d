/** Decides which maycall to run: the setting's, the one on PATH, or the bundled one. */
import * as fs from "node:fs/promises";
import * as path from "node:path";
import * as vscode from "vscode";
import { programSetting } from "../settings";
import { Launcher } from "./launcher";
import { PrivateEnvironment } from "./privateEnvironment";

export interface ServerCommand {
  readonly launcher: Launcher;
  readonly program: string;
  readonly args: readonly string[];
  /** Options for this server, besides those that come from the settings. */
  readonly options?: Record<string, unknown>;
}

export async function locateServer(
  context: vscode.ExtensionContext,
  log: vscode.LogOutputChannel,
): Promise<ServerCommand> {
  const cwd = path.join(context.globalStorageUri.fsPath, "empty");
  await fs.mkdir(cwd, { recursive: true });
  const folders = (vscode.workspace.workspaceFolders ?? []).map((folder) => folder.uri.fsPath);
  const launcher = new Launcher(cwd, folders);

  const chosen = programSetting("path");
  const program = chosen
    ? launcher.resolve("maycall.path", chosen)
    : launcher.findAll("maycall")[0];
  if (program !== undefined) {
    return { launcher, program, args: ["serve"] };
  }
  const python = await new PrivateEnvironment(context, launcher, log).python();
  // The server's advice on getting the compiled one does not fit here: the extension builds it.
  const options = { compileHint: false };
  return { launcher, program: python, args: ["-I", "-m", "maycall", "serve"], options };
}
