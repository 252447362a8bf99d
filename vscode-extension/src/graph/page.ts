/** The webview's page. It holds no text from the workspace: that arrives in messages. */
import { randomUUID } from "node:crypto";
import * as vscode from "vscode";

export function graphPage(webview: vscode.Webview, assets: vscode.Uri): string {
  const asset = (name: string): string =>
    webview.asWebviewUri(vscode.Uri.joinPath(assets, name)).toString();
  const nonce = randomUUID();
  const policy = [
    "default-src 'none'",
    `script-src 'nonce-${nonce}'`,
    `style-src 'nonce-${nonce}'`,
    "base-uri 'none'",
    "form-action 'none'",
  ].join("; ");
  // Cytoscape adds an inline style, which the policy forbids, unless an element has this id.
  const stylesheetId = "__________cytoscape_stylesheet";
  return `<!DOCTYPE html>
<html lang="en">
<head>
  <meta charset="utf-8">
  <meta http-equiv="Content-Security-Policy" content="${policy}">
  <link id="${stylesheetId}" rel="stylesheet" nonce="${nonce}" href="${asset("graph.css")}">
  <title>Call graph</title>
</head>
<body>
  <header>
    <span id="detail" role="status"></span>
    <button data-action="callers" hidden>Callers</button>
    <button data-action="callees" hidden>Callees</button>
    <button data-action="startHere" hidden>Start from Here</button>
    <button data-action="why" hidden>Why?</button>
    <button id="fit">Fit</button>
    <ul id="notes"></ul>
  </header>
  <main id="graph" role="img" aria-label="Call graph. The Calls view has the same as a tree."></main>
  <footer>
    <span class="direct">direct</span>
    <span class="indirect">through a pointer</span>
    <span class="guess">guess</span>
    <span>⚠ arrows may be missing</span>
    <span>Click to open, double-click to expand</span>
  </footer>
  <script nonce="${nonce}" src="${asset("graph.js")}"></script>
</body>
</html>`;
}
