/** What the graph panel and its webview say to each other. The webview only draws. */

export interface DrawnNode {
  readonly id: string;
  readonly label: string;
  /** A `pointer` stands between a caller and its indirect targets; `more` for those left out. */
  readonly kind: "root" | "function" | "pointer" | "more";
  readonly detail: string;
  readonly notes?: readonly DrawnNote[];
  /** Some of its arrows may be missing. */
  readonly incomplete?: boolean;
  readonly actions: readonly Action[];
}

export interface DrawnNote {
  readonly text: string;
  readonly complete: boolean;
}

export interface DrawnEdge {
  readonly id: string;
  readonly source: string;
  readonly target: string;
  readonly kind: "direct" | "indirect" | "guess";
  readonly detail: string;
  readonly actions: readonly Action[];
}

export interface Drawing {
  readonly nodes: readonly DrawnNode[];
  readonly edges: readonly DrawnEdge[];
  /** The node that the user acted on, which stays in view. Absent for a new graph. */
  readonly anchor?: string;
}

export type Action = "open" | "expand" | "callers" | "callees" | "why" | "startHere";

export type WebviewMessage =
  { readonly action: "ready" } | { readonly action: Action; readonly id: string };
