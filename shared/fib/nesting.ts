/**
 * Nested prefixes to disjoint ones and back (appendix B of the comments on IDRP). A prefix is the text of its bits, such
 * as `0110`, and values are equal only if they are identical.
 */

interface Node<Value> {
  value?: Value | undefined;
  readonly children: [Node<Value>?, Node<Value>?];
}

function treeOf<Value>(routes: ReadonlyMap<string, Value>): Node<Value> {
  const root: Node<Value> = { children: [] };
  for (const [bits, value] of routes) {
    let node = root;
    for (const bit of bits) node = node.children[bit === '1' ? 1 : 0] ??= { children: [] };
    node.value = value;
  }
  return root;
}

/** B.3: routes of which at most one matches any address, and then as the longest match did. */
export function dismantle<Value>(routes: ReadonlyMap<string, Value>): Map<string, Value> {
  const disjoint = new Map<string, Value>();
  const visit = (node: Node<Value> | undefined, bits: string, above: Value | undefined): void => {
    const value = node?.value ?? above;
    if (node?.children.length) for (const bit of [0, 1]) visit(node.children[bit], bits + bit, value);
    else if (value !== undefined) disjoint.set(bits, value);
  };
  visit(treeOf(routes), '', undefined);
  return disjoint;
}

/**
 * B.2, repeated: the fewest nested routes that forward as the disjoint ones do. Where B.2 has a choice, this takes
 * the one of Draves and others (ORTC, 1999). What has no route gets none; `above` is what a shorter prefix provides.
 */
export function compose<Value>(disjoint: ReadonlyMap<string, Value>, above?: Value): Map<string, Value> {
  /** The values that serve a subtree equally well as its covering route. None if a part of it has no route. */
  const candidates = new Map<Node<Value>, readonly Value[]>();
  const rate = (node: Node<Value> | undefined): readonly Value[] => {
    if (!node) return [];
    const [left, right] =
      node.value === undefined
        ? [rate(node.children[0]), rate(node.children[1])]
        : [[node.value], [node.value]];
    const common = left.filter((value) => right.includes(value));
    const best = common.length > 0 || left.length === 0 || right.length === 0 ? common : [...left, ...right];
    candidates.set(node, best);
    return best;
  };
  const nested = new Map<string, Value>();
  const choose = (node: Node<Value> | undefined, bits: string, covering: Value | undefined): void => {
    if (!node) return;
    const best = candidates.get(node)!;
    if (best.length > 0 && !best.includes(covering!)) nested.set(bits, (covering = best[0]!));
    for (const bit of [0, 1]) choose(node.children[bit], bits + bit, covering);
  };
  const root = treeOf(disjoint);
  rate(root);
  choose(root, '', above);
  return nested;
}
