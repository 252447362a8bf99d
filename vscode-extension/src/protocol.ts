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
  /** The caller only hands the function to `via`, outside code that may call it. */
  readonly registers?: boolean;
  readonly sites: readonly Location[];
}

/** Why a list is empty, may be incomplete or may be too long. */
export interface Note {
  readonly text: string;
  readonly complete: boolean;
  /** The call whose list it is about, if it is about one. */
  readonly via?: string | null;
  readonly site?: Location | null;
}

/** The optional fields in this file are those that an older server on `PATH` lacks. */
export interface Calls {
  readonly note: string | null;
  readonly notes?: readonly Note[];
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
  readonly complete?: boolean;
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
  /** The problems that the user should mend. */
  readonly faults?: number;
  /** How many requests wait for the index. */
  readonly waiting?: number;
  /** A request was answered without the index, and had no room to say so. */
  readonly early?: boolean;
}

/** Why may the call at this position reach the function named `target`? */
export type WhyQuestion = TextDocumentPositionParams & {
  readonly target: string;
  /** Of its definition, which tells namesakes apart. */
  readonly location?: Location | null;
};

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
export const whyRequest = new RequestType<WhyQuestion, { label?: string; steps: Step[] }, void>(
  "maycall/why",
);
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

export function notesOf({ note, notes }: Calls): readonly Note[] {
  return notes ?? (note ? [{ text: note, complete: true }] : []);
}

export function textOf({ via, text }: Note): string {
  return via ? `${via}: ${text}` : text;
}

/** Such as `via ops->read` or `registers with ui_on`. */
export function wayOf({ via, registers }: Call): string | undefined {
  return via ? `${registers ? "registers with" : "via"} ${via}` : undefined;
}

export function whyAt(site: Location, target: string, location: Location | null): WhyQuestion {
  return { textDocument: { uri: site.uri }, position: site.range.start, target, location };
}

/** The question that explains a call listed for `asked`. A direct call needs no explaining. */
export function whyOf(
  asked: CallHierarchyItem,
  direction: Direction,
  call: Call,
): WhyQuestion | undefined {
  const callee = direction === "incoming" ? asked : call.item;
  const site = call.sites[0];
  return site && call.kind !== "direct" && !call.registers && isFunction(callee)
    ? whyAt(site, callee.name, definitionOf(callee))
    : undefined;
}
