/** The graph's look. A canvas cannot use CSS variables, so the theme's values are read out. */
import type cytoscape from "cytoscape";

const FONT_SIZE = 12;
const ruler = document.createElement("canvas").getContext("2d");

export function themedStyle(): cytoscape.StylesheetJson {
  const variables = getComputedStyle(document.documentElement);
  const theme = (name: string): string => variables.getPropertyValue(`--vscode-${name}`).trim();
  const font = theme("editor-font-family");
  const quiet = theme("descriptionForeground");
  const indirect = theme("charts-blue");
  const line = (color: string): cytoscape.Css.Edge => ({
    "line-color": color,
    "target-arrow-color": color,
  });
  const widthOf = (node: cytoscape.NodeSingular): number => {
    if (!ruler) {
      return 0;
    }
    ruler.font = `${FONT_SIZE}px ${font}`;
    return ruler.measureText(node.data("label") as string).width + 16;
  };
  return [
    {
      selector: "node",
      style: {
        label: "data(label)",
        shape: "round-rectangle",
        width: widthOf,
        height: 24,
        color: theme("editor-foreground"),
        "font-family": font.replaceAll("'", ""),
        "font-size": FONT_SIZE,
        "text-valign": "center",
        "background-color": theme("editor-background"),
        "border-color": quiet,
        "border-width": 1,
      },
    },
    {
      selector: 'node[kind = "root"]',
      style: {
        color: theme("button-foreground"),
        "background-color": theme("button-background") || theme("editor-background"),
      },
    },
    { selector: 'node[kind = "pointer"]', style: { color: indirect, "border-width": 0 } },
    { selector: 'node[kind = "more"]', style: { color: quiet, "border-style": "dashed" } },
    {
      selector: "node[?incomplete]",
      style: { "border-color": theme("editorWarning-foreground"), "border-width": 2 },
    },
    {
      selector: "edge",
      style: {
        ...line(quiet),
        width: 1.3,
        "curve-style": "bezier",
        "target-arrow-shape": "triangle",
        "arrow-scale": 0.8,
      },
    },
    {
      selector: "edge[along]",
      style: {
        "curve-style": "unbundled-bezier",
        // Documented, but missing from the library's types.
        "edge-distances": "endpoints" as "intersection",
        "control-point-weights": "data(along)",
        "control-point-distances": "data(aside)",
        "source-endpoint": "50% 0",
        "target-endpoint": "-50% 0",
      },
    },
    { selector: 'edge[kind = "indirect"]', style: { ...line(indirect), "line-style": "dashed" } },
    { selector: 'edge[kind = "guess"]', style: { "line-style": "dotted" } },
    { selector: "node:selected", style: { "border-color": indirect, "border-width": 2.5 } },
    { selector: "edge:selected", style: { width: 3 } },
  ];
}
