/** What maycall adds to the Language Server Protocol. */
import {
  type CallHierarchyItem,
  type Location,
  NotificationType,
  RequestType,
  SymbolKind,
  type TextDocumentPositionParams,
} from "vscode-languageclient/node";

export type Certainty = "definite" | "possible" | "guess";
export type Direction = "incoming" | "outgoing";

export interface Call {
  /** The other end: the caller of an incoming call, the callee of an outgoing one. */
  readonly item: CallHierarchyItem;
  /** The same for every item of one function. */
  readonly id: string;
  readonly kind: "direct" | "indirect" | "library";
  readonly via: string | null;
  readonly certainty: Certainty;
  readonly sites: readonly Location[];
}

export interface Calls {
  readonly note: string | null;
  readonly calls: readonly Call[];
}

export interface Target {
  readonly name: string;
  readonly location: Location | null;
  readonly certainty: Certainty;
}

export interface Targets {
  readonly expression: string;
  readonly site: Location;
  readonly note: string | null;
  readonly targets: readonly Target[];
}

export interface Step {
  readonly location: Location;
  readonly text: string;
}

export interface Status {
  readonly state: "indexing" | "ready";
  readonly done: number;
  readonly total: number;
  readonly problems: number;
}

/** Why may the call at this position reach the function named `target`? */
export type WhyQuestion = TextDocumentPositionParams & { readonly target: string };

export const prepareRequest = new RequestType<
  TextDocumentPositionParams,
  CallHierarchyItem[] | null,
  void
>("maycall/prepare");
export const callsRequest = new RequestType<
  { item: CallHierarchyItem; direction: Direction; ignoreContext?: boolean },
  Calls,
  void
>("maycall/calls");
export const targetsRequest = new RequestType<TextDocumentPositionParams, Targets | null, void>(
  "maycall/targets",
);
export const whyRequest = new RequestType<WhyQuestion, { steps: Step[] }, void>("maycall/why");
export const doctorRequest = new RequestType<object, { report: string }, void>("maycall/doctor");
export const statusNotification = new NotificationType<Status>("maycall/status");

/** The `Call.id` of an item that `maycall/prepare` gave. */
export function idOf(item: CallHierarchyItem): string {
  return (item.data as { id: string }).id;
}

export function isFunction(item: CallHierarchyItem): boolean {
  return item.kind === SymbolKind.Function;
}

export function definitionOf(item: CallHierarchyItem): Location {
  return { uri: item.uri, range: item.selectionRange };
}

export function whyAt(site: Location, target: string): WhyQuestion {
  return { textDocument: { uri: site.uri }, position: site.range.start, target };
}

/** The question that explains a call listed for `asked`. A direct call needs no explaining. */
export function whyOf(
  asked: CallHierarchyItem,
  direction: Direction,
  call: Call,
): WhyQuestion | undefined {
  const callee = direction === "incoming" ? asked : call.item;
  const site = call.sites[0];
  return site && call.kind !== "direct" && isFunction(callee)
    ? whyAt(site, callee.name)
    : undefined;
}
