/** The status bar item. A click leads to the doctor's report, or to the log when all is not well. */
import * as vscode from "vscode";
import { counted } from "./plainText";
import type { Connection, Health } from "./server/connection";
import { isCompanion } from "./settings";

const ACTIONS = [
  "[Doctor's report](command:maycall.doctor)",
  "[Log](command:maycall.showLog)",
  "[Restart](command:maycall.restart)",
].join(" · ");

export function createStatusBar(connection: Connection): vscode.Disposable {
  const item = vscode.window.createStatusBarItem("maycall.status", vscode.StatusBarAlignment.Right);
  item.name = "maycall";
  const subscription = connection.onHealth((health) => {
    const { text, explanation } = describe(health);
    const mode = isCompanion() ? "In companion mode, beside another C extension." : "";
    const tooltip = new vscode.MarkdownString(`${explanation} ${mode}\n\n${ACTIONS}`);
    tooltip.isTrusted = {
      enabledCommands: ["maycall.doctor", "maycall.showLog", "maycall.restart"],
    };
    item.text = text;
    item.tooltip = tooltip;
    item.command = health.state === "ready" ? "maycall.doctor" : "maycall.showLog";
    item.backgroundColor =
      health.state === "stopped"
        ? new vscode.ThemeColor("statusBarItem.errorBackground")
        : undefined;
    item.show();
  });
  return vscode.Disposable.from(item, subscription);
}

function describe(health: Health): { text: string; explanation: string } {
  switch (health.state) {
    case "starting":
      return { text: "$(loading~spin) maycall: starting", explanation: "The server is starting." };
    case "stopped":
      return { text: "$(error) maycall: stopped", explanation: "The server is not running." };
    case "indexing":
      return {
        text: `$(sync~spin) maycall: indexing ${health.done}/${health.total}`,
        explanation: "Answers come from what has been read so far.",
      };
    case "ready":
      if (health.faults) {
        return {
          text: `$(warning) maycall: ready, ${counted(health.faults, "problem")}`,
          explanation: "A setting is wrong or a file is not read. Click to see what would mend it.",
        };
      }
      return {
        text: "$(check) maycall: ready",
        explanation: health.problems
          ? "Some headers are missing or syntax was skipped, as is usual with no build."
          : "Everything is indexed.",
      };
  }
}
