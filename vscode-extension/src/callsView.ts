/**
 * The "Calls" view: callers or callees as a tree.
 *
 * VS Code asks only one extension for its own call hierarchy, whichever registered last. This view
 * asks maycall directly, and can also show how a call is made, the notes, and "Why?".
 */
import * as vscode from "vscode";
import type { CallHierarchyItem } from "vscode-languageclient/node";
import { type FunctionRow, type Row, rowsOf, treeItemOf } from "./callRows";
import { messageOf } from "./plainText";
import { type Calls, callsRequest, type Direction, idOf } from "./protocol";
import { C_DOCUMENTS, type Connection } from "./server/connection";

const REFRESH_DELAY_MS = 500;

export class CallsView implements vscode.TreeDataProvider<Row>, vscode.Disposable {
  private readonly changed = new vscode.EventEmitter<undefined>();
  readonly onDidChangeTreeData = this.changed.event;
  readonly getTreeItem = treeItemOf;
  root?: FunctionRow;

  private readonly view = vscode.window.createTreeView("maycall.calls", {
    treeDataProvider: this,
    showCollapseAll: true,
  });
  private readonly subscriptions: vscode.Disposable;
  /** The answer on show under each expanded row, as JSON. */
  private readonly shown = new Map<FunctionRow, string>();
  private direction: Direction = "incoming";
  private timesShown = 0;
  private refreshTimer?: NodeJS.Timeout;

  constructor(private readonly connection: Connection) {
    this.subscriptions = vscode.Disposable.from(
      this.view,
      this.changed,
      connection.onHealth(({ state }) => {
        if (state === "ready") {
          this.refreshSoon();
        }
      }),
      vscode.workspace.onDidChangeTextDocument(({ document, contentChanges }) => {
        if (contentChanges.length > 0 && vscode.languages.match(C_DOCUMENTS, document)) {
          this.refreshSoon();
        }
      }),
    );
  }

  async show(item: CallHierarchyItem, direction = this.direction, id = idOf(item)): Promise<void> {
    this.root = { key: String(++this.timesShown), id, item };
    this.direction = direction;
    this.view.title = direction === "incoming" ? "Callers" : "Callees";
    await vscode.commands.executeCommand("setContext", "maycall.direction", direction);
    this.refresh();
    await this.view.reveal(this.root, { focus: true, expand: true });
  }

  async turn(direction: Direction): Promise<void> {
    if (this.root) {
      await this.show(this.root.item, direction, this.root.id);
    }
  }

  refresh(): void {
    this.shown.clear();
    this.changed.fire(undefined);
  }

  getParent(row: Row): Row | undefined {
    return row.parent;
  }

  async getChildren(parent?: Row): Promise<Row[]> {
    if (!parent) {
      return this.root ? [this.root] : [];
    }
    if ("note" in parent) {
      return [];
    }
    if ("targets" in parent) {
      return [...parent.targets];
    }
    const direction = this.direction;
    const answer = await this.ask(parent);
    this.shown.set(parent, JSON.stringify(answer));
    return rowsOf(parent, direction, answer);
  }

  dispose(): void {
    clearTimeout(this.refreshTimer);
    this.subscriptions.dispose();
  }

  private refreshSoon(): void {
    clearTimeout(this.refreshTimer);
    this.refreshTimer = setTimeout(() => void this.refreshIfStale(), REFRESH_DELAY_MS);
  }

  /** VS Code loses clicks on a tree while it is rebuilt, so that is done only for a change. */
  private async refreshIfStale(): Promise<void> {
    for (const [row, answer] of this.shown) {
      if (JSON.stringify(await this.ask(row)) !== answer) {
        this.refresh();
        return;
      }
    }
  }

  private async ask({ item }: FunctionRow): Promise<Calls> {
    try {
      return await this.connection.request(callsRequest, { item, direction: this.direction });
    } catch (error) {
      const note = messageOf(error);
      return { note, notes: [{ text: note, complete: false }], calls: [] };
    }
  }
}
