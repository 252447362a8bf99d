/** The rows of the "Calls" view, and how each looks. */
import * as vscode from "vscode";
import type { CallHierarchyItem } from "vscode-languageclient/node";
import { longName, reveal, rowCommand, shortName } from "./navigation";
import { counted } from "./plainText";
import { type Call, definitionOf, isFunction, type WhyQuestion } from "./protocol";

export interface FunctionRow {
  /** Unique in the tree and the same after a refresh, so that what was expanded stays so. */
  readonly key: string;
  readonly id: string;
  readonly item: CallHierarchyItem;
  /** The root has no parent and no call. */
  readonly parent?: FunctionRow;
  readonly call?: Call;
  readonly why?: WhyQuestion;
}

/** Says why a list is empty or may be incomplete. */
export interface NoteRow {
  readonly note: string;
  readonly parent: FunctionRow;
}

export type Row = FunctionRow | NoteRow;

export function treeItemOf(row: Row): vscode.TreeItem {
  return "note" in row ? noteItem(row) : functionItem(row);
}

function noteItem({ note }: NoteRow): vscode.TreeItem {
  const view = new vscode.TreeItem(note);
  view.iconPath = new vscode.ThemeIcon("info");
  return view;
}

function functionItem(row: FunctionRow): vscode.TreeItem {
  const { call, item } = row;
  const recursive = isRecursive(row);
  const places = call?.sites.length ? call.sites : [definitionOf(item)];
  const remarks = [
    recursive && "recursive",
    call?.via && `via ${call.via}`,
    call?.kind !== "direct" && call?.certainty !== "possible" && call?.certainty,
    places.length > 1 && counted(places.length, "call"),
  ].filter((remark) => typeof remark === "string");
  const { None, Collapsed, Expanded } = vscode.TreeItemCollapsibleState;
  const view = new vscode.TreeItem(item.name, recursive ? None : row.parent ? Collapsed : Expanded);
  view.id = row.key;
  view.description = [...remarks, ...places.slice(0, 1).map(shortName)].join(" · ");
  view.tooltip = [[item.name, ...remarks].join(" · "), ...places.map(longName)].join("\n");
  view.iconPath = recursive ? new vscode.ThemeIcon("sync") : iconOf(row);
  view.contextValue = row.why ? "explainable" : "function";
  // Each click goes on to the next of the call sites.
  let clicks = 0;
  view.command = rowCommand(() =>
    reveal(places[clicks++ % places.length] ?? definitionOf(item), { preserveFocus: true }),
  );
  return view;
}

function isRecursive(row: FunctionRow): boolean {
  for (let above = row.parent; above; above = above.parent) {
    if (above.id === row.id) {
      return true;
    }
  }
  return false;
}

function iconOf({ call, item }: FunctionRow): vscode.ThemeIcon {
  if (!call || call.kind === "direct") {
    return new vscode.ThemeIcon(isFunction(item) ? "symbol-function" : "symbol-field");
  }
  if (call.certainty === "guess") {
    return new vscode.ThemeIcon("question", new vscode.ThemeColor("descriptionForeground"));
  }
  const shape = call.kind === "library" ? "library" : "debug-step-over";
  return new vscode.ThemeIcon(shape, new vscode.ThemeColor("charts.blue"));
}
