/** Turns the user's `maycall.*` settings into the options that the server takes. */
import * as vscode from "vscode";

/** Settings that `.maycall.toml` has too. */
const PROJECT_SETTINGS = [
  "analysis",
  "contextDepth",
  "includePaths",
  "defines",
  "undefines",
  "forcedIncludes",
  "excludes",
  "compileCommands",
  "models",
  "edges",
];

export function serverOptions(folder?: vscode.Uri): Record<string, unknown> {
  const settings = vscode.workspace.getConfiguration("maycall", folder);
  // Only what the user set is sent: a default from here would override the project's file.
  const chosen = PROJECT_SETTINGS.filter((key) => {
    const values = settings.inspect(key);
    const value = values?.workspaceFolderValue ?? values?.workspaceValue ?? values?.globalValue;
    return value !== undefined && value !== "";
  });
  return {
    ...Object.fromEntries(chosen.map((key) => [key, settings.get(key)])),
    companion: isCompanion(),
    inlayHints: settings.get("inlayHints"),
    codeLens: settings.get("codeLens"),
    commandLinks: true,
  };
}

/** Both are machine settings: VS Code ignores them in a workspace's files, trusted or not. */
export function programSetting(key: "path" | "python"): string {
  return vscode.workspace.getConfiguration("maycall").get(key, "").trim();
}

/** Changes whenever the running server can no longer follow the settings without a restart. */
export function launchFingerprint(): string {
  return JSON.stringify([programSetting("path"), programSetting("python"), isCompanion()]);
}

export function isCompanion(): boolean {
  const mode = vscode.workspace.getConfiguration("maycall").get<string>("companion");
  return mode === "on" || (mode !== "off" && hasOtherLanguageServer());
}

/** Asks for "enabled", not `isActive`: the file that wakes them wakes us, in no fixed order. */
function hasOtherLanguageServer(): boolean {
  const settings = vscode.workspace.getConfiguration();
  const clangd =
    vscode.extensions.getExtension("llvm-vs-code-extensions.vscode-clangd") !== undefined &&
    settings.get("clangd.enable") !== false;
  const cpptools =
    vscode.extensions.getExtension("ms-vscode.cpptools") !== undefined &&
    settings.get("C_Cpp.intelliSenseEngine", "default").toLowerCase() !== "disabled";
  return clangd || cpptools;
}
