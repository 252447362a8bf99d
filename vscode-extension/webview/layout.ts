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

export function layOut(graph: cytoscape.Core): void {
  graph.layout(COLUMNS).run();
  graph.nodes().forEach((node) => {
    listInOrder(node.outgoers("node"), -1);
    listInOrder(node.incomers("node"), 1);
  });
  graph.edges().forEach(curve);
}

/**
 * dagre orders interchangeable leaves as it likes, and centres them. This restores the server's
 * order (nearest and most certain first) and lines up the sides that their edges meet.
 */
function listInOrder(neighbours: cytoscape.NodeCollection, side: -1 | 1): void {
  const leaves = neighbours
    .filter((node) => node.degree(true) === 1)
    .sort((a, b) => (a.data("order") as number) - (b.data("order") as number))
    .nodes();
  const rows = leaves.map((leaf) => leaf.position("y")).sort((a, b) => a - b);
  const widest = Math.max(...leaves.map((leaf) => leaf.width()));
  leaves.forEach((leaf, index) => {
    const x = leaf.position("x") + (side * (widest - leaf.width())) / 2;
    leaf.position({ x, y: rows[index] ?? 0 });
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
