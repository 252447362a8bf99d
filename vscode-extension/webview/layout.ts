/** Places the nodes in columns, callers to the left, and curves the edges between them. */
import cytoscape from "cytoscape";
import dagre from "cytoscape-dagre";

cytoscape.use(dagre);

const COLUMNS: dagre.DagreLayoutOptions = {
  name: "dagre",
  rankDir: "LR",
  nodeSep: 10,
  rankSep: 40,
  fit: false,
};

/** How much of the way across an edge runs level, at each end. */
const LEVEL_SHARE = 0.45;

export function layOut(graph: cytoscape.Core, root: cytoscape.NodeCollection): void {
  graph.layout(COLUMNS).run();
  graph.nodes().forEach((node) => {
    listInOrder(node.outgoers("node"));
    listInOrder(node.incomers("node"));
  });
  alignColumns(graph.nodes(), root.first().position("x"));
  graph.edges().forEach(curve);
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

/** dagre centres a column's nodes. Lining up the sides that face the root keeps edges off them. */
function alignColumns(nodes: cytoscape.NodeCollection, middle: number): void {
  const widest = new Map<number, number>();
  nodes.forEach((node) => {
    const column = node.position("x");
    widest.set(column, Math.max(widest.get(column) ?? 0, node.width()));
  });
  nodes.forEach((node) => {
    const column = node.position("x");
    const spare = (widest.get(column) ?? 0) - node.width();
    node.position("x", column + (Math.sign(middle - column) * spare) / 2);
  });
}

/** From side to side in an S, so that an edge does not run over the neighbours of its ends. */
function curve(edge: cytoscape.EdgeSingular): void {
  const [source, target] = [edge.source(), edge.target()];
  const across =
    target.position("x") - source.position("x") - (source.outerWidth() + target.outerWidth()) / 2;
  const down = target.position("y") - source.position("y");
  if (across <= 0) {
    return;
  }
  // Cytoscape takes control points as a share along the straight line and a distance from it.
  const length = Math.hypot(across, down);
  const along = LEVEL_SHARE * (across / length) ** 2;
  const aside = (LEVEL_SHARE * across * down) / length;
  edge.data({ along: [along, 1 - along], aside: [-aside, aside] });
}
