/** Places the nodes in columns, callers to the left, and curves the edges between them. */
import cytoscape from "cytoscape";
import dagre from "cytoscape-dagre";

cytoscape.use(dagre);

const COLUMNS: dagre.DagreLayoutOptions = {
  name: "dagre",
  rankDir: "LR",
  nodeSep: 10,
  rankSep: 44,
  fit: false,
};

/** An edge's control points, as shares of the gap between two columns. */
const BENDS = [0.05, 0.4, 0.5, 0.75];

interface Column {
  readonly left: number;
  readonly right: number;
}

export function layOut(graph: cytoscape.Core, root: cytoscape.NodeCollection): void {
  graph.layout(COLUMNS).run();
  graph.nodes().forEach((node) => {
    listInOrder(node.outgoers("node"));
    listInOrder(node.incomers("node"));
  });
  const columns = alignColumns(graph.nodes(), root.first().position("x"));
  graph.edges().forEach((edge) => curve(edge, columns));
}

/** dagre shuffles interchangeable leaves. The server's order has the nearest and surest first. */
function listInOrder(neighbours: cytoscape.NodeCollection): void {
  const leaves = neighbours
    .filter((node) => node.degree(true) === 1)
    .sort((a, b) => (a.data("order") as number) - (b.data("order") as number))
    .nodes();
  const rows = leaves.map((leaf) => leaf.position("y")).sort((a, b) => a - b);
  leaves.forEach((leaf, index) => {
    leaf.position("y", rows[index] ?? 0);
  });
}

/** dagre centres a column's nodes. Lining up the sides that face the root reads better. */
function alignColumns(nodes: cytoscape.NodeCollection, middle: number): Map<string, Column> {
  const widest = new Map<number, number>();
  nodes.forEach((node) => {
    const x = node.position("x");
    widest.set(x, Math.max(widest.get(x) ?? 0, node.outerWidth()));
  });
  const columns = new Map<string, Column>();
  nodes.forEach((node) => {
    const x = node.position("x");
    const width = widest.get(x) ?? 0;
    columns.set(node.id(), { left: x - width / 2, right: x + width / 2 });
    node.position("x", x + (Math.sign(middle - x) * (width - node.outerWidth())) / 2);
  });
  return columns;
}

/** From side to side, bending only between the columns, so as to pass no neighbour of its ends. */
function curve(edge: cytoscape.EdgeSingular, columns: Map<string, Column>): void {
  const [source, target] = [edge.source(), edge.target()];
  const gapStart = columns.get(source.id())?.right ?? 0;
  const gap = (columns.get(target.id())?.left ?? 0) - gapStart;
  if (gap <= 0) {
    return;
  }
  const start = source.position("x") + source.outerWidth() / 2;
  const across = target.position("x") - target.outerWidth() / 2 - start;
  const down = target.position("y") - source.position("y");
  const length = Math.hypot(across, down);
  const points = BENDS.map((share) => ({
    x: gapStart - start + share * gap,
    y: share < 0.5 ? 0 : down,
  }));
  // Cytoscape takes control points as a share along the straight line and a distance from it.
  edge.data({
    along: points.map(({ x, y }) => (x * across + y * down) / length ** 2),
    aside: points.map(({ x, y }) => (y * across - x * down) / length),
  });
}
