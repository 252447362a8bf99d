/** The doctor's report, as a read-only plain text document whose places are links. */
import * as fs from "node:fs";
import * as path from "node:path";
import * as vscode from "vscode";
import { doctorRequest } from "./protocol";
import type { Connection } from "./server/connection";

const REPORT = vscode.Uri.from({ scheme: "maycall-doctor", path: "maycall doctor" });
const PLACE = /^(\s*)((.+?)(?::(\d+)(?::(\d+))?)?): /;

export class DoctorReport implements vscode.TextDocumentContentProvider, vscode.Disposable {
  private readonly changed = new vscode.EventEmitter<vscode.Uri>();
  readonly onDidChange = this.changed.event;
  private readonly registrations: vscode.Disposable;

  constructor(private readonly connection: Connection) {
    this.registrations = vscode.Disposable.from(
      this.changed,
      vscode.workspace.registerTextDocumentContentProvider(REPORT.scheme, this),
      vscode.languages.registerDocumentLinkProvider(
        { scheme: REPORT.scheme },
        { provideDocumentLinks },
      ),
    );
  }

  async show(): Promise<void> {
    this.changed.fire(REPORT);
    await vscode.window.withProgress(
      { location: vscode.ProgressLocation.Window, title: "maycall: examining every call" },
      () => vscode.window.showTextDocument(REPORT, { preview: false }),
    );
  }

  async provideTextDocumentContent(): Promise<string> {
    return (await this.connection.request(doctorRequest, {})).report;
  }

  dispose(): void {
    this.registrations.dispose();
  }
}

function provideDocumentLinks(document: vscode.TextDocument): vscode.DocumentLink[] {
  return document
    .getText()
    .split("\n")
    .flatMap((text, row) => {
      const [, indent = "", place = "", name, line = "1", column = "1"] = PLACE.exec(text) ?? [];
      const file = name && findFile(name);
      if (!file) {
        return [];
      }
      const range = new vscode.Range(row, indent.length, row, indent.length + place.length);
      const target = vscode.Uri.file(file).with({ fragment: `L${line},${column}` });
      return [new vscode.DocumentLink(range, target)];
    });
}

function findFile(name: string): string | undefined {
  const folders = (vscode.workspace.workspaceFolders ?? []).map((folder) => folder.uri.fsPath);
  const candidates = path.isAbsolute(name) ? [name] : folders.map((root) => path.join(root, name));
  return candidates.find((candidate) => fs.existsSync(candidate));
}
