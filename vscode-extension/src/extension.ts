/** The entry point: makes the parts, binds the commands, and starts the server once C is opened. */
import * as vscode from "vscode";
import { type CallHierarchyItem, Location } from "vscode-languageclient/node";
import type { FunctionRow } from "./callRows";
import { CallsView } from "./callsView";
import { DoctorReport } from "./doctor";
import { GraphPanel } from "./graph/panel";
import { createIndexNotice } from "./indexNotice";
import { longName, placeOf, reveal } from "./navigation";
import { inform, reportingErrors, withoutIcons } from "./plainText";
import { definitionOf, prepareRequest } from "./protocol";
import { C_DOCUMENTS, Connection } from "./server/connection";
import { createStatusBar } from "./statusBar";
import { actOnTarget } from "./targetPicker";
import { WhyView } from "./whyView";

let running: Connection | undefined;

/** One name can stand for several functions: those of different programs, or a macro's. */
async function pickItem(items: CallHierarchyItem[]): Promise<CallHierarchyItem | undefined> {
  const rows = items.map((item) => ({
    item,
    label: withoutIcons(item.name),
    description: withoutIcons(longName(definitionOf(item))),
  }));
  return (await vscode.window.showQuickPick(rows, { matchOnDescription: true }))?.item;
}

export function activate(context: vscode.ExtensionContext): void {
  const log = vscode.window.createOutputChannel("maycall", { log: true });
  const connection = (running = new Connection(context, log));
  const calls = new CallsView(connection);
  const why = new WhyView(connection);
  const graph = new GraphPanel(vscode.Uri.joinPath(context.extensionUri, "dist"), connection, why);
  const doctor = new DoctorReport(connection);
  context.subscriptions.push(calls, why, graph, doctor, createStatusBar(connection));
  context.subscriptions.push(createIndexNotice(connection));

  const withItem =
    (use: (item: CallHierarchyItem) => Promise<void>) =>
    async (uri?: unknown, position?: unknown): Promise<void> => {
      const items = (await connection.request(prepareRequest, placeOf(uri, position))) ?? [];
      const item = items.length > 1 ? await pickItem(items) : items[0];
      if (item) {
        await use(item);
      } else if (items.length === 0) {
        inform("Put the cursor in a function, or on the name of a function or function pointer.");
      }
    };

  const commands: Record<string, (...args: never[]) => unknown> = {
    goToCallee: () => actOnTarget(connection, why, "go"),
    showCallers: withItem((item) => calls.show(item, "incoming")),
    showCallees: withItem((item) => calls.show(item, "outgoing")),
    showGraph: withItem((item) => graph.show(item)),
    // A link in a hover names the call and the target. The palette and the menu do not.
    why: (uri?: unknown, line?: unknown, character?: unknown, target?: unknown, at?: unknown) =>
      typeof target === "string"
        ? why.show({
            ...placeOf(uri, { line, character }),
            target,
            location: Location.is(at) ? at : null,
          })
        : actOnTarget(connection, why, "explain"),
    doctor: () => doctor.show(),
    restart: () => connection.restart(),
    showLog: () => log.show(),
    clickRow: (action: () => Promise<void>) => action(),
    "calls.showIncoming": () => calls.turn("incoming"),
    "calls.showOutgoing": () => calls.turn("outgoing"),
    "calls.refresh": () => calls.refresh(),
    // There is no row if the tree was being rebuilt at the moment of the click.
    "calls.why": (row?: FunctionRow) => row?.why && why.show(row.why),
    "calls.goToDefinition": (row?: FunctionRow) => row && reveal(definitionOf(row.item)),
    "calls.startHere": (row?: FunctionRow) => row && calls.show(row.item, undefined, row.id),
    "calls.showGraph": (row?: FunctionRow) => row && graph.show(row.item, row.id),
    "calls.showRootGraph": () => calls.root && graph.show(calls.root.item, calls.root.id),
  };
  for (const [name, run] of Object.entries(commands)) {
    context.subscriptions.push(
      vscode.commands.registerCommand(`maycall.${name}`, (...args: never[]) =>
        reportingErrors(() => run(...args)),
      ),
    );
  }

  const startFor = async (document: vscode.TextDocument): Promise<void> => {
    if (!connection.wasStarted && (await isC(document))) {
      await connection.start();
    }
  };
  context.subscriptions.push(vscode.workspace.onDidOpenTextDocument(startFor));
  vscode.workspace.textDocuments.forEach((document) => void startFor(document));
}

export function deactivate(): Promise<void> | undefined {
  return running?.stop();
}

/** A header counts only beside C sources, so that a C++ project installs and indexes nothing. */
async function isC(document: vscode.TextDocument): Promise<boolean> {
  if (!vscode.languages.match(C_DOCUMENTS, document)) {
    return false;
  }
  return (
    document.languageId === "c" ||
    (await vscode.workspace.findFiles("**/*.c", undefined, 1)).length > 0
  );
}
