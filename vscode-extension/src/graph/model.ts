/** The part of the call graph that the user has opened so far. */
import type { CallHierarchyItem, Location } from "vscode-languageclient/node";
import { groupBy } from "../groupBy";
import { labeller } from "../namesakes";
import { longName } from "../navigation";
import {
  type Call,
  type Calls,
  definitionOf,
  type Direction,
  isFunction,
  type Note,
  notesOf,
  textOf,
  whyOf,
  type WhyQuestion,
} from "../protocol";
import type { Action, Drawing, DrawnEdge, DrawnNode } from "./messages";

/** A dispatch table has hundreds of entries. Past this many of a sort, the user picks. */
const CALLS_SHOWN = 10;

export interface FunctionNode {
  readonly id: string;
  readonly item: CallHierarchyItem;
  /** The way that leads on from the root, which a double click follows. */
  readonly outward: Direction;
  /** The notes of each direction that has been expanded. */
  readonly expanded: Map<Direction, readonly Note[]>;
}

/** Calls that were left out of the picture. */
export interface Overflow {
  readonly from: FunctionNode;
  readonly direction: Direction;
  readonly neighbour: string;
  readonly calls: readonly Call[];
}

interface Edge extends Omit<DrawnEdge, "actions"> {
  readonly site?: Location;
  readonly why?: WhyQuestion;
}

export class GraphModel {
  readonly root: FunctionNode;
  readonly functions = new Map<string, FunctionNode>();
  readonly overflows = new Map<string, Overflow>();
  readonly edges = new Map<string, Edge>();
  private readonly pointers = new Map<string, { label: string; site?: Location }>();

  constructor(id: string, item: CallHierarchyItem) {
    this.root = this.addFunction(id, item, "outgoing");
  }

  expand(from: FunctionNode, direction: Direction, answer: Calls): void {
    from.expanded.set(direction, notesOf(answer));
    // Callees are limited for each pointer; callers, for each kind of call.
    const sorts = groupBy(answer.calls, (call) =>
      direction === "outgoing" ? (call.via ?? "") : call.kind,
    );
    for (const [sort, calls] of sorts) {
      const shown = calls.length === CALLS_SHOWN + 1 ? calls.length : CALLS_SHOWN;
      let neighbour = from.id;
      for (const call of calls.slice(0, shown)) {
        neighbour = this.addCall(from, direction, call);
      }
      if (calls.length > shown) {
        const id = JSON.stringify(["more", from.id, direction, sort]);
        this.overflows.set(id, { from, direction, neighbour, calls: calls.slice(shown) });
      }
    }
  }

  /** Moves some of an overflow's calls into the picture. */
  admit(id: string, chosen: readonly Call[]): void {
    const overflow = this.overflows.get(id);
    if (!overflow) {
      return;
    }
    for (const call of chosen) {
      this.addCall(overflow.from, overflow.direction, call);
    }
    const calls = overflow.calls.filter((call) => !chosen.includes(call));
    if (calls.length > 0) {
      this.overflows.set(id, { ...overflow, calls });
    } else {
      this.overflows.delete(id);
    }
  }

  /** Where a click leads: a function's definition, or the call site of a pointer or an edge. */
  placeOf(id: string): Location | undefined {
    const node = this.functions.get(id);
    return node ? definitionOf(node.item) : (this.pointers.get(id) ?? this.edges.get(id))?.site;
  }

  drawing(anchor?: string): Drawing {
    const functions = [...this.functions.values()];
    const labelOf = labeller(functions);
    const nodes = functions.map((node) => this.draw(node, labelOf(node)));
    const edges = [...this.edges.values()].map(
      ({ id, source, target, kind, detail, why }): DrawnEdge => {
        return { id, source, target, kind, detail, actions: why ? ["why"] : [] };
      },
    );
    for (const [id, { label, site }] of this.pointers) {
      nodes.push({ id, label, kind: "pointer", detail: describe(label, site), actions: [] });
    }
    for (const [id, { direction, neighbour, calls }] of this.overflows) {
      const label = `${calls.length} more…`;
      const [source, target] = direction === "outgoing" ? [neighbour, id] : [id, neighbour];
      const kind = calls[0]?.kind === "direct" ? "direct" : "indirect";
      nodes.push({ id, label, kind: "more", detail: label, actions: [] });
      edges.push({ id: `edge ${id}`, source, target, kind, detail: label, actions: [] });
    }
    return { nodes, edges, anchor };
  }

  private draw(node: FunctionNode, label: string): DrawnNode {
    const { id, item, expanded } = node;
    const actions: Action[] = [];
    if (!expanded.has("incoming")) {
      actions.push("callers");
    }
    if (!expanded.has("outgoing")) {
      actions.push("callees");
    }
    if (node !== this.root) {
      actions.push("startHere");
    }
    const notes = [...expanded].flatMap(([direction, all]) =>
      all.map((note) => {
        const text = `${direction === "incoming" ? "Callers" : "Callees"} · ${textOf(note)}`;
        return { text, complete: note.complete };
      }),
    );
    const incomplete = notes.some((note) => !note.complete);
    return {
      id,
      label: incomplete ? `⚠ ${label}` : label,
      kind: node === this.root ? "root" : "function",
      detail: describe(item.name, definitionOf(item)),
      notes,
      incomplete,
      actions,
    };
  }

  private addFunction(id: string, item: CallHierarchyItem, outward: Direction): FunctionNode {
    const node = this.functions.get(id) ?? { id, item, outward, expanded: new Map() };
    this.functions.set(id, node);
    return node;
  }

  /** Returns the node from which more calls of this sort would branch. */
  private addCall(from: FunctionNode, direction: Direction, call: Call): string {
    const other = this.addFunction(call.id, call.item, direction);
    const [caller, callee] = direction === "outgoing" ? [from, other] : [other, from];
    const site = call.sites[0];
    let source = caller.id;
    // A graph rooted at a pointer has that pointer as its root already.
    if (call.via !== null && isFunction(from.item)) {
      source = JSON.stringify(["pointer", caller.id, call.via]);
      const label = call.registers ? `registers with ${call.via}` : call.via;
      this.pointers.set(source, { label, site });
      const detail = describe(
        `${caller.item.name} ${call.registers ? "" : "calls "}${label}`,
        site,
      );
      this.addEdge({ source: caller.id, target: source, kind: "indirect", detail, site });
    }
    const direct = call.kind === "direct";
    const guess = call.certainty === "guess";
    const sentence = [
      call.registers ? call.via : caller.item.name,
      direct ? "calls" : "may call",
      callee.item.name,
    ];
    this.addEdge({
      source,
      target: callee.id,
      kind: direct ? "direct" : guess ? "guess" : "indirect",
      detail: describe(sentence.join(" ") + (guess ? " (a guess)" : ""), site),
      site,
      why: whyOf(from.item, direction, call),
    });
    return direction === "outgoing" ? source : from.id;
  }

  private addEdge(edge: Omit<Edge, "id">): void {
    const id = JSON.stringify(["edge", edge.source, edge.target]);
    this.edges.set(id, { ...edge, id });
  }
}

function describe(text: string, place: Location | undefined): string {
  return place ? `${text} · ${longName(place)}` : text;
}
