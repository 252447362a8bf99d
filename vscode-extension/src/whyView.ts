/** The "Why" view: the steps that carry a function's address to a call, each a link. */
import * as vscode from "vscode";
import { longName, reveal, rowCommand, shortName } from "./navigation";
import { inform } from "./plainText";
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
    const { steps } = await this.connection.request(whyRequest, question);
    if (steps.length === 0) {
      inform(`No call at ${call} is known to reach ${target}.`);
      return;
    }
    this.steps = steps;
    this.view.description = `${call} may call ${target}`;
    this.changed.fire(undefined);
    await vscode.commands.executeCommand("setContext", "maycall.hasSteps", true);
    await vscode.commands.executeCommand("maycall.steps.focus");
  }

  getChildren(parent?: Step): Step[] {
    return parent ? [] : this.steps;
  }

  getTreeItem(step: Step): vscode.TreeItem {
    const item = new vscode.TreeItem(`${this.steps.indexOf(step) + 1}. ${step.text}`);
    item.description = shortName(step.location);
    item.tooltip = `${step.text}\n${longName(step.location)}`;
    item.command = rowCommand(() => reveal(step.location, { preserveFocus: true }));
    return item;
  }

  dispose(): void {
    this.view.dispose();
    this.changed.dispose();
  }
}
