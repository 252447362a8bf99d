/** The editor tab that shows the graph around a function, and what its clicks do. */
import * as vscode from "vscode";
import type { CallHierarchyItem } from "vscode-languageclient/node";
import { longName, reveal } from "../navigation";
import { reportingErrors, withoutIcons } from "../plainText";
import { callsRequest, definitionOf, type Direction, idOf } from "../protocol";
import type { Connection } from "../server/connection";
import type { WhyView } from "../whyView";
import type { Action, WebviewMessage } from "./messages";
import { type FunctionNode, GraphModel, type Overflow } from "./model";
import { graphPage } from "./page";

export class GraphPanel implements vscode.Disposable {
  private panel?: vscode.WebviewPanel;
  private model?: GraphModel;

  constructor(
    private readonly assets: vscode.Uri,
    private readonly connection: Connection,
    private readonly why: WhyView,
  ) {}

  async show(item: CallHierarchyItem, id = idOf(item)): Promise<void> {
    const model = new GraphModel(id, item);
    await this.expand(model, model.root, "incoming");
    await this.expand(model, model.root, "outgoing");
    this.model = model;
    this.panel ??= this.createPanel();
    this.panel.title = `Calls around ${item.name}`;
    this.panel.reveal(undefined, true);
    this.draw();
  }

  dispose(): void {
    this.panel?.dispose();
  }

  private createPanel(): vscode.WebviewPanel {
    const panel = vscode.window.createWebviewPanel(
      "maycall.graph",
      "Call graph",
      { viewColumn: vscode.ViewColumn.Beside, preserveFocus: true },
      { enableScripts: true, enableForms: false, localResourceRoots: [this.assets] },
    );
    panel.webview.html = graphPage(panel.webview, this.assets);
    panel.webview.onDidReceiveMessage((message: WebviewMessage) =>
      reportingErrors(async () => {
        // The page is loaded again, and says "ready", each time that its tab comes to the front.
        if (message.action === "ready") {
          this.draw();
        } else if (this.model) {
          await this.act(this.model, message.action, message.id);
        }
      }),
    );
    panel.onDidDispose(() => {
      this.panel = this.model = undefined;
    });
    return panel;
  }

  private async act(model: GraphModel, action: Action, id: string): Promise<void> {
    const node = model.functions.get(id);
    const overflow = model.overflows.get(id);
    const place = model.placeOf(id);
    const question = model.edges.get(id)?.why;
    if (action === "open" && overflow) {
      model.admit(id, await pickFrom(overflow));
      this.draw(overflow.neighbour);
    } else if (action === "open" && place) {
      await reveal(place, { preserveFocus: true, viewColumn: this.sourceColumn() });
    } else if (action === "why" && question) {
      await this.why.show(question);
    } else if (action === "startHere" && node) {
      await this.show(node.item, node.id);
    } else if (node) {
      const chosen = action === "callers" ? "incoming" : "outgoing";
      await this.expand(model, node, action === "expand" ? node.outward : chosen);
      this.draw(id);
    }
  }

  private async expand(model: GraphModel, node: FunctionNode, direction: Direction): Promise<void> {
    if (!node.expanded.has(direction)) {
      // One node stands for a function whoever calls it, so no caller's context may narrow it.
      const params = { item: node.item, direction, ignoreContext: true };
      model.expand(node, direction, await this.connection.request(callsRequest, params));
    }
  }

  private sourceColumn(): vscode.ViewColumn {
    const other = vscode.window.tabGroups.all.find(
      (group) => group.viewColumn !== this.panel?.viewColumn,
    );
    return other?.viewColumn ?? vscode.ViewColumn.Beside;
  }

  private draw(anchor?: string): void {
    void this.panel?.webview.postMessage(this.model?.drawing(anchor));
  }
}

async function pickFrom(overflow: Overflow): Promise<Overflow["calls"]> {
  const rows = overflow.calls.map((call) => ({
    call,
    label: withoutIcons(call.item.name),
    description: withoutIcons(longName(definitionOf(call.item))),
  }));
  const options = { title: "Add to the graph", matchOnDescription: true };
  const chosen = await vscode.window.showQuickPick(rows, { ...options, canPickMany: true });
  return (chosen ?? []).map((row) => row.call);
}
