/** Places in the source: where the cursor is, how a place is named, and going there. */
import * as path from "node:path";
import * as vscode from "vscode";
import {
  type Location,
  Position,
  type TextDocumentPositionParams,
} from "vscode-languageclient/node";

const LONGEST_QUOTE = 200;

/** The place in a command's arguments (a code lens gives one), or else the cursor. */
export function placeOf(uri?: unknown, position?: unknown): TextDocumentPositionParams {
  if (typeof uri === "string" && Position.is(position)) {
    return { textDocument: { uri }, position };
  }
  const editor = vscode.window.activeTextEditor;
  if (editor?.document.uri.scheme !== "file") {
    throw new Error("Put the cursor in a saved C file first.");
  }
  const { line, character } = editor.selection.start;
  return { textDocument: { uri: editor.document.uri.toString() }, position: { line, character } };
}

export async function reveal(
  location: Location,
  options: vscode.TextDocumentShowOptions = {},
): Promise<void> {
  const { start, end } = location.range;
  await vscode.window.showTextDocument(vscode.Uri.parse(location.uri), {
    selection: new vscode.Range(start.line, start.character, end.line, end.character),
    // Keep to the column of source, so that the graph is not covered.
    viewColumn: (vscode.window.activeTextEditor ?? vscode.window.visibleTextEditors[0])?.viewColumn,
    ...options,
  });
}

/** Such as `ae.c:360`. */
export function shortName(location: Location): string {
  const file = path.posix.basename(vscode.Uri.parse(location.uri).path);
  return `${file}:${location.range.start.line + 1}`;
}

/** Such as `src/ae.c:360`. */
export function longName(location: Location): string {
  const file = vscode.workspace.asRelativePath(vscode.Uri.parse(location.uri));
  return `${file}:${location.range.start.line + 1}`;
}

/** Empty when the file cannot be opened. */
export async function sourceLine(location: Location): Promise<string> {
  try {
    const document = await vscode.workspace.openTextDocument(vscode.Uri.parse(location.uri));
    return document.lineAt(location.range.start.line).text.trim().slice(0, LONGEST_QUOTE);
  } catch {
    return "";
  }
}

/** Makes a click on a tree's row run `action`. */
export function rowCommand(action: () => Promise<void>): vscode.Command {
  return { command: "maycall.clickRow", title: "Open", arguments: [action] };
}
