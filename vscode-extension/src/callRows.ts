/** The rows of the "Calls" view, and how each looks. */
import * as vscode from "vscode";
import type { CallHierarchyItem } from "vscode-languageclient/node";
import { groupBy } from "./groupBy";
import { labeller } from "./namesakes";
import { longName, reveal, rowCommand, shortName } from "./navigation";
import { counted } from "./plainText";
import {
  type Call,
  type Calls,
  definitionOf,
  type Direction,
  isFunction,
  type Note,
  notesOf,
  textOf,
  wayOf,
  whyOf,
  type WhyQuestion,
} from "./protocol";

const LONGEST_UNFOLDED = 10;
const WARNING = new vscode.ThemeColor("list.warningForeground");
const INDIRECT = new vscode.ThemeColor("charts.blue");

export interface FunctionRow {
  /** Unique in the tree and the same after a refresh, so that what was expanded stays so. */
  readonly key: string;
  readonly id: string;
  readonly item: CallHierarchyItem;
  /** Its name, with its place if a sibling has that name too. */
  readonly label?: string;
  /** The root has no parent and no call. */
  readonly parent?: FunctionRow;
  readonly call?: Call;
  readonly why?: WhyQuestion;
}

/** Says why a list is empty or may be incomplete. */
export interface NoteRow {
  readonly note: Note;
  readonly parent: FunctionRow;
}

/** Folds the many targets of one pointer, which would bury the function's other calls. */
export interface PointerRow {
  readonly via: string;
  readonly parent: FunctionRow;
  readonly targets: readonly FunctionRow[];
}

export type Row = FunctionRow | NoteRow | PointerRow;

export function rowsOf(parent: FunctionRow, direction: Direction, answer: Calls): Row[] {
  const seen = new Map<string, number>();
  const labelOf = labeller(answer.calls);
  const functions = answer.calls.map((call): FunctionRow => {
    const identity = JSON.stringify([call.id, call.via]);
    const repeat = seen.get(identity) ?? 0;
    seen.set(identity, repeat + 1);
    const key = `${parent.key}/${identity}${repeat}`;
    const why = whyOf(parent.item, direction, call);
    return { key, id: call.id, item: call.item, label: labelOf(call), parent, call, why };
  });
  const folds = direction === "outgoing" && isFunction(parent.item);
  const rows = folds ? foldLongLists(parent, functions) : functions;
  const nothing = direction === "incoming" ? "No callers" : "No calls";
  const all = [...notesOf(answer).map((note) => ({ parent, note })), ...rows];
  return all.length > 0 ? all : [{ parent, note: { text: nothing, complete: true } }];
}

export function treeItemOf(row: Row): vscode.TreeItem {
  return "note" in row ? noteItem(row) : "targets" in row ? pointerItem(row) : functionItem(row);
}

function foldLongLists(parent: FunctionRow, rows: readonly FunctionRow[]): Row[] {
  const byPointer = groupBy(rows, (row) => row.call?.via ?? "");
  return rows.flatMap((row): Row[] => {
    const via = row.call?.via ?? "";
    const targets = byPointer.get(via) ?? [];
    if (!via || targets.length <= LONGEST_UNFOLDED) {
      return [row];
    }
    return row === targets[0] ? [{ via, parent, targets }] : [];
  });
}

function pointerItem({ via, parent, targets }: PointerRow): vscode.TreeItem {
  const site = targets[0]?.call?.sites[0] ?? definitionOf(parent.item);
  const view = new vscode.TreeItem(via, vscode.TreeItemCollapsibleState.Collapsed);
  view.id = `${parent.key}/${JSON.stringify(via)}`;
  view.description = `${counted(targets.length, "target")} · ${shortName(site)}`;
  view.iconPath = new vscode.ThemeIcon("debug-step-over", INDIRECT);
  view.command = rowCommand(() => reveal(site, { preserveFocus: true }));
  return view;
}

function noteItem({ note }: NoteRow): vscode.TreeItem {
  const view = new vscode.TreeItem(textOf(note));
  view.iconPath = note.complete
    ? new vscode.ThemeIcon("info")
    : new vscode.ThemeIcon("warning", WARNING);
  const site = note.site;
  view.command = site ? rowCommand(() => reveal(site, { preserveFocus: true })) : undefined;
  return view;
}

function functionItem(row: FunctionRow): vscode.TreeItem {
  const { call, item } = row;
  const recursive = isRecursive(row);
  const places = call?.sites.length ? call.sites : [definitionOf(item)];
  const remarks = [
    recursive && "recursive",
    call && wayOf(call),
    call?.kind !== "direct" && call?.certainty !== "possible" && call?.certainty,
    places.length > 1 && counted(places.length, "call"),
  ].filter((remark) => typeof remark === "string");
  const { None, Collapsed, Expanded } = vscode.TreeItemCollapsibleState;
  const view = new vscode.TreeItem(
    row.label ?? item.name,
    recursive ? None : row.parent ? Collapsed : Expanded,
  );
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
  const shape = call.registers ? "plug" : call.kind === "library" ? "library" : "debug-step-over";
  return new vscode.ThemeIcon(shape, INDIRECT);
}
