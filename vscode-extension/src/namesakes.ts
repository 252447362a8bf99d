/** Tells apart the functions of one name in a list. */
import type { CallHierarchyItem } from "vscode-languageclient/node";
import { groupBy } from "./groupBy";
import { longName } from "./navigation";
import { definitionOf } from "./protocol";

interface Named {
  readonly id: string;
  readonly item: CallHierarchyItem;
}

/** Gives a function's name, with its place if another of `all` has that name too. */
export function labeller(all: readonly Named[]): (named: Named) => string {
  const byName = groupBy(all, ({ item }) => item.name);
  return ({ id, item }) =>
    byName.get(item.name)?.some((other) => other.id !== id)
      ? `${item.name} (${longName(definitionOf(item))})`
      : item.name;
}
