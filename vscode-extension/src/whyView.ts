/** The "Why" view: the steps that carry a function's address to a call, each a link. */
import * as vscode from "vscode";
import { longName, reveal, rowCommand, shortName, sourceLine } from "./navigation";
import { inform, withoutLinks } from "./plainText";
import { type Step, type WhyQuestion, whyRequest } from "./protocol";
import type { Connection } from "./server/connection";

export class WhyView implements vscode.TreeDataProvider<Step>, vscode.Disposable {
  private readonly changed = new vscode.EventEmitter<undefined>();
  readonly onDidChangeTreeData = this.changed.event;
  private readonly view = vscode.window.createTreeView("maycall.steps", { treeDataProvider: this });
  private steps: Step[] = [];

  constructor(private readonly connection: Connection) {}

  async show(question: WhyQuestion): Promise<void> {
    const { textDocument, position, target } = question;
    const call = shortName({ uri: textDocument.uri, range: { start: position, end: position } });
    const { steps, label = target } = await this.connection.request(whyRequest, question);
    if (steps.length === 0) {
      inform(`No call at ${call} is known to reach ${target}.`);
      return;
    }
    this.steps = steps;
    this.view.message = withoutLinks(`Why ${call} may call ${label}:`);
    this.changed.fire(undefined);
    await vscode.commands.executeCommand("setContext", "maycall.hasSteps", true);
    await vscode.commands.executeCommand("maycall.steps.focus");
  }

  getChildren(parent?: Step): Step[] {
    return parent ? [] : this.steps;
  }

  async getTreeItem(step: Step): Promise<vscode.TreeItem> {
    const item = new vscode.TreeItem(`${this.steps.indexOf(step) + 1}. ${step.text}`);
    item.description = [longName(step.location), await sourceLine(step.location)]
      .filter(Boolean)
      .join(" · ");
    item.command = rowCommand(() => reveal(step.location, { preserveFocus: true }));
    return item;
  }

  dispose(): void {
    this.view.dispose();
    this.changed.dispose();
  }
}
