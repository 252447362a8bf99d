/** Draws what the graph panel sends, and reports clicks. Labels are painted, never parsed. */
import cytoscape from "cytoscape";
import type {
  Action,
  Drawing,
  DrawnEdge,
  DrawnNode,
  DrawnNote,
  WebviewMessage,
} from "../src/graph/messages";
import { layOut } from "./layout";
import { themedStyle } from "./theme";

const MARGIN = 16;
const LARGEST_FITTED_ZOOM = 1.1;
const SMALLEST_READABLE_ZOOM = 0.7;

const editor = acquireVsCodeApi();
const container = elementById("graph");
const detail = elementById("detail");
const notes = elementById("notes");
const buttons = document.querySelectorAll<HTMLButtonElement>("button[data-action]");
const graph = cytoscape({
  container,
  style: themedStyle(),
  // Labels are scaled from a cache, and blur at one pixel for each.
  pixelRatio: Math.max(2, devicePixelRatio),
  minZoom: 0.1,
  maxZoom: 3,
  boxSelectionEnabled: false,
});

function elementById(id: string): HTMLElement {
  const element = document.getElementById(id);
  if (!element) {
    throw new Error(`The page has no #${id}`);
  }
  return element;
}

function send(message: WebviewMessage): void {
  editor.postMessage(message);
}

function draw({ nodes, edges, anchor }: Drawing): void {
  graph.batch(() => {
    graph.elements().remove();
    graph.add([...nodes, ...edges].map((data, order) => ({ data: { ...data, order } })));
  });
  layOut(graph, root());
  const focus = anchor === undefined ? root() : graph.getElementById(anchor);
  focus.select();
  frame(focus);
  describeSelection();
}

function root(): cytoscape.NodeCollection {
  return graph.nodes('[kind = "root"]');
}

function fit(): void {
  graph.fit(undefined, MARGIN);
  graph.zoom(Math.min(graph.zoom(), LARGEST_FITTED_ZOOM));
  graph.center();
}

/** Shows everything if it can still be read, and otherwise what is around `focus`. */
function frame(focus: cytoscape.NodeCollection): void {
  fit();
  if (graph.zoom() < SMALLEST_READABLE_ZOOM) {
    graph.zoom(SMALLEST_READABLE_ZOOM);
    graph.center(focus);
    const { x1, x2, y1, y2 } = graph.elements().renderedBoundingBox();
    graph.panBy({ x: closeGap(x1, x2, graph.width()), y: closeGap(y1, y2, graph.height()) });
  }
}

/** The shift along one axis that leaves no space empty on one side while the other is cut off. */
function closeGap(start: number, end: number, size: number): number {
  const [before, after] = [start - MARGIN, size - MARGIN - end];
  if (before + after >= 0) {
    return (after - before) / 2;
  }
  return before > 0 ? -before : Math.max(after, 0);
}

/** What the buttons act on. */
function subject(): DrawnNode | DrawnEdge | undefined {
  const selected = graph.elements(":selected");
  return (selected.empty() ? root() : selected).data() as DrawnNode | DrawnEdge | undefined;
}

function rowOf({ text, complete }: DrawnNote): HTMLElement {
  const row = document.createElement("li");
  row.textContent = complete ? text : `⚠ ${text}`;
  row.classList.toggle("incomplete", !complete);
  return row;
}

function describeSelection(): void {
  const element = subject();
  detail.textContent = detail.title = element?.detail ?? "";
  notes.replaceChildren(...(element && "notes" in element ? (element.notes ?? []) : []).map(rowOf));
  buttons.forEach((button) => {
    button.hidden = !element?.actions.includes(button.dataset.action as Action);
  });
}

graph.on("onetap", "*", ({ target }) => {
  send({ action: "open", id: (target as cytoscape.Singular).id() });
});
// The browser's double click follows the user's system setting; Cytoscape's allows only 250 ms.
container.addEventListener("dblclick", () => {
  graph.nodes(":selected").forEach((node) => send({ action: "expand", id: node.id() }));
});
graph.on("select unselect", describeSelection);
graph.on("mouseover mouseout", "*", ({ type }) => {
  container.style.cursor = type === "mouseover" ? "pointer" : "";
});
buttons.forEach((button) => {
  button.addEventListener("click", () => {
    const element = subject();
    if (element) {
      send({ action: button.dataset.action as Action, id: element.id });
    }
  });
});
elementById("fit").addEventListener("click", fit);

// VS Code changes theme by rewriting the variables on the root element.
new MutationObserver(() => graph.style(themedStyle())).observe(document.documentElement, {
  attributeFilter: ["style"],
});
new ResizeObserver(() => {
  graph.resize();
  const selected = graph.nodes(":selected");
  frame(selected.empty() ? root() : selected);
}).observe(container);
window.addEventListener("message", ({ data }: MessageEvent<Drawing>) => draw(data));
send({ action: "ready" });
