// Bundles the extension and its webview into dist/, with the licences of what went in.
import fs from "node:fs";
import path from "node:path";
import * as esbuild from "esbuild";

const root = path.join(import.meta.dirname, "..");
const dist = path.join(root, "dist");
const common = { absWorkingDir: root, outdir: dist, bundle: true, minify: true, metafile: true };

function licenceOf(packageFolder) {
  const folder = path.join(root, packageFolder);
  const file = fs.readdirSync(folder).find((name) => /^licen[cs]e/i.test(name));
  if (!file) {
    throw new Error(`${packageFolder} is bundled but has no licence file`);
  }
  return `${path.basename(folder)}\n\n${fs.readFileSync(path.join(folder, file), "utf8")}`;
}

fs.rmSync(dist, { recursive: true, force: true });
const results = await Promise.all([
  esbuild.build({
    ...common,
    entryPoints: ["src/extension.ts"],
    platform: "node",
    target: "node20",
    external: ["vscode"],
    keepNames: true,
  }),
  esbuild.build({
    ...common,
    entryPoints: ["webview/graph.ts", "webview/graph.css"],
    target: "es2022",
  }),
]);

const inputs = results.flatMap((result) => Object.keys(result.metafile.inputs));
const packages = new Set(
  inputs.flatMap((input) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(input) ?? []),
);
const notices = [...packages].sort().map(licenceOf);
fs.writeFileSync(path.join(dist, "third-party-notices.txt"), notices.join("\n\n----\n\n"));
fs.copyFileSync(path.join(root, "..", "LICENSE"), path.join(root, "LICENSE"));
