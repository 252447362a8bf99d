/** A notification that stays while a request waits for the index, or after one went without it. */
import * as vscode from "vscode";
import type { Connection, Health } from "./server/connection";

interface Shown {
  readonly progress: vscode.Progress<{ message: string }>;
  readonly close: () => void;
}

export function createIndexNotice(connection: Connection): vscode.Disposable {
  let shown: Shown | undefined;
  const options = { location: vscode.ProgressLocation.Notification, title: "maycall" };
  const update = (message?: string): void => {
    if (!message) {
      shown?.close();
      shown = undefined;
      return;
    }
    if (!shown) {
      void vscode.window.withProgress(
        options,
        (progress) => new Promise<void>((close) => (shown = { progress, close })),
      );
    }
    shown?.progress.report({ message });
  };
  const subscription = connection.onHealth((health) => update(noticeOf(health)));
  return vscode.Disposable.from(subscription, { dispose: () => update() });
}

function noticeOf(health: Health): string | undefined {
  if (health.state !== "indexing") {
    return undefined;
  }
  const files = `${health.done}/${health.total} files`;
  if (health.waiting) {
    return `waiting for the index (${files})`;
  }
  return health.early ? `answers may be incomplete until indexing ends (${files})` : undefined;
}
