/** "Go to Possible Callee" and "Why May This Call…": both choose among the targets at the cursor. */
import * as vscode from "vscode";
import { longName, placeOf, reveal } from "./navigation";
import { counted, inform, withoutIcons } from "./plainText";
import { type Target, type Targets, targetsRequest, whyAt } from "./protocol";
import type { Connection } from "./server/connection";
import type { WhyView } from "./whyView";

const WHY_BUTTON = { iconPath: new vscode.ThemeIcon("question"), tooltip: "Why?" };

type Action = "go" | "explain";

interface Choice {
  readonly target: Target;
  readonly action: Action;
}

export async function actOnTarget(
  connection: Connection,
  why: WhyView,
  action: Action,
): Promise<void> {
  const answer = await connection.request(targetsRequest, placeOf());
  if (!answer) {
    inform("Put the cursor on a call through a pointer, or on a function pointer.");
    return;
  }
  const [first, second] = answer.targets;
  if (!first) {
    const doubt = answer.complete === false ? ", and its list may be incomplete" : "";
    inform(
      `${answer.expression} has no known target${doubt}${answer.note ? `: ${answer.note}` : "."}`,
    );
    return;
  }
  // Going straight there would hide a note, or pass a guess off as the answer.
  const plain = !second && !answer.note && first.certainty !== "guess";
  const choice = plain ? { target: first, action } : await pick(answer, action);
  if (choice?.action === "explain") {
    await why.show(whyAt(answer.site, choice.target.name, choice.target.location));
  } else if (choice?.target.location) {
    await reveal(choice.target.location);
  } else if (choice) {
    inform(`${choice.target.name} is defined outside this workspace.`);
  }
}

function pick(answer: Targets, action: Action): Promise<Choice | undefined> {
  const picker = vscode.window.createQuickPick<vscode.QuickPickItem & { target?: Target }>();
  const incomplete = answer.complete === false;
  const amount = counted(answer.targets.length, "function") + (incomplete ? ", maybe more" : "");
  picker.title = withoutIcons(`${answer.expression} may call ${amount}`);
  picker.placeholder = action === "go" ? "Go to…" : "Show why it may call…";
  picker.matchOnDescription = true;
  const rows = answer.targets.map((target) => ({
    target,
    label: `$(${target.certainty === "guess" ? "question" : "symbol-function"}) ${withoutIcons(target.name)}`,
    description: withoutIcons(describe(target)),
    buttons: action === "go" ? [WHY_BUTTON] : [],
  }));
  const label = incomplete ? "$(warning) May be incomplete" : "$(info) Note";
  const notes = answer.note ? [{ label, detail: withoutIcons(answer.note), alwaysShow: true }] : [];
  picker.items = [...notes, ...rows];
  picker.activeItems = rows.slice(0, 1);
  return new Promise((resolve) => {
    const finish = (target: Target | undefined, chosen: Action): void => {
      if (target) {
        resolve({ target, action: chosen });
        picker.hide();
      }
    };
    picker.onDidAccept(() => finish(picker.selectedItems[0]?.target, action));
    picker.onDidTriggerItemButton(({ item }) => finish(item.target, "explain"));
    picker.onDidHide(() => {
      resolve(undefined);
      picker.dispose();
    });
    picker.show();
  });
}

function describe(target: Target): string {
  const place = target.location ? longName(target.location) : "outside the workspace";
  return target.certainty === "possible" ? place : `${place} · ${target.certainty}`;
}
